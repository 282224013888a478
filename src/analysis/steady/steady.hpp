// gain(T) = 0: what the linear and the nonlinear solve share.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/study.hpp"
#include "figures/heat_flows.hpp"

namespace calor {

class Steady : public Study {
public:
  using Study::Study;

  [[nodiscard]] Clock clock() const override { return {0, iterate_, 0, {}}; }
  [[nodiscard]] Readings readings() const override;

protected:
  static constexpr double enough_balance = 1e-7;

  [[nodiscard]] Vec field() const override { return shown_ ? shown_ : temperature_; }

  /// Its ends are crossed if nothing is held.
  [[nodiscard]] Interval held_range() const;
  /// The middle of the held temperatures or, without any, of the ambient ones.
  [[nodiscard]] double typical_temperature() const;
  /// Writes -restart or -initial over the solid nodes. Returns false without either.
  bool read_first_guess(const Restart* restart, Vec guess) const;
  void refuse_islands() const;

  [[nodiscard]] bool wants_iterate(std::int64_t number) const;
  void show_iterate(Observer& observer, std::int64_t number, Vec temperature);

  /// A small residual may still be much of the heat, where that must cross an insulator. So, unless the options say
  /// when to stop, `improve(imbalance)` runs until the heat balances, or it returns false.
  void improve_balance(const std::function<bool(double)>& improve);

  Handle<Vec> temperature_;
  std::optional<LinearSolver> solver_;

private:
  std::int64_t iterate_ = 0;
  Vec shown_ = nullptr;
};

}  // namespace calor
