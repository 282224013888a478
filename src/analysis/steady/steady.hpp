// Net inflow (T) = 0: what the linear and the nonlinear solve share.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/study.hpp"
#include "figures/heat_flows.hpp"
#include "operator/islands.hpp"

namespace calor {

class Steady : public Study {
public:
  /// With `kept`, the solver lives there: it may come from an earlier study, and it outlives this one.
  explicit Steady(const Model& model, std::optional<LinearSolver>* kept = nullptr)
      : Study(model), solver_(kept ? *kept : own_solver_)
  {
  }

  [[nodiscard]] Clock clock() const override { return {0, iterate_, 0, {}}; }
  [[nodiscard]] Readings readings() const override;
  void measure(Result& result) const override;

protected:
  static constexpr double enough_balance = 1e-7;

  [[nodiscard]] Vec field() const override { return shown_ ? shown_ : temperature_; }

  /// Its ends are crossed if nothing is held.
  [[nodiscard]] Interval held_range() const;
  /// The middle of the held temperatures or, without any, of the ambient ones.
  [[nodiscard]] double typical_temperature() const;
  /// Writes -restart or -initial over the solid nodes. Returns false without either.
  bool read_first_guess(const Restart* restart, Vec guess) const;
  /// Pins the bodies that nothing holds or cools, and refuses those with no steady state. The balance must be up to
  /// date for `temperature_`, and stays so.
  void pin_islands(const Restart* restart);
  /// Improves a first guess: balances the lumped nodes, as far as they can be, with the solid as it is. A strong link
  /// then adds nothing to the residual by which the solve is judged.
  void settle_nodes();
  /// Gives `temperature_` its held and tied values, and brings the balance up to date for it.
  void refresh();

  [[nodiscard]] bool wants_iterate(std::int64_t number) const;
  void show_iterate(Observer& observer, std::int64_t number, Vec temperature);

  /// A small residual may still be much of the heat, where that must cross an insulator. So, where the plan
  /// asks for it, `improve(imbalance)` runs until the heat balances, or it returns false.
  void improve_balance(const std::function<bool(double)>& improve);

  /// Frees the solver, unless it is kept.
  void release_solver() { own_solver_.reset(); }

private:
  std::optional<LinearSolver> own_solver_;
  std::int64_t iterate_ = 0;
  Vec shown_ = nullptr;

protected:
  Handle<Vec> temperature_;
  std::optional<LinearSolver>& solver_;
  std::optional<Islands> islands_;
};

/// `kept` is empty, or has served another linear steady model on the same grid, with the same options of PETSc's.
std::unique_ptr<Study> make_linear_steady(const Model& model, std::optional<LinearSolver>& kept);

}  // namespace calor
