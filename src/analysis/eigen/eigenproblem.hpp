// What modes and spectrum share: a linear model, its solver, and pencils of its matrix K.
#pragma once

#include "analysis/eigen/ends.hpp"
#include "analysis/study.hpp"

namespace calor {

/// Every function is collective.
class Eigenproblem : public Study {
public:
  using Study::Study;

  /// Refuses a model whose K or C depends on T or t.
  void set_up(const Restart* restart) override;
  void solve(Observer& observer, Result& result) final;
  void measure(Result& /*result*/) const override {}

protected:
  [[nodiscard]] Vec field() const override { return zeros_; }
  /// May throw not_converged().
  virtual void find(Result& result) = 0;

  /// Of K and `mass`. Pencils share the solver, so only the latest can be used.
  Pencil pencil_with(const StateTable& mass);
  [[nodiscard]] const StateTable& capacity() const { return capacity_; }
  /// K's diagonal.
  StateTable diagonal();

private:
  Handle<Vec> zeros_;
  StateTable capacity_;
  std::optional<Bodies> bodies_;
  std::vector<bool> is_island_;
  std::unique_ptr<LinearSolver> solver_;
};

}  // namespace calor
