// What the analyses have in common: a model, a temperature field, and the figures that are read from the two.
#pragma once

#include <memory>

#include "analysis/result.hpp"
#include "figures/sensors.hpp"
#include "operator/jacobian.hpp"

namespace calor {

/// Every function is collective.
class Study : public State {
public:
  explicit Study(const Model& model) : model_(model), balance_(model) {}

  /// Evaluates the first state and reads the solver's options, so that bad input ends here.
  virtual void set_up(const Restart* restart) = 0;
  /// Fills in how the solver fared.
  virtual void solve(Observer& observer, Result& result) = 0;
  /// Adds the statistics of the solution.
  virtual void measure(Result& result) const;

  /// After set_up(): the plan, as the grid has settled what it left open.
  [[nodiscard]] virtual SolverPlan plan() const { return problem().plan; }

  [[nodiscard]] Clock clock() const override { return {}; }
  [[nodiscard]] Readings readings() const override { return {}; }
  [[nodiscard]] Handle<Vec> temperature() const override;
  [[nodiscard]] Named<double> nodes() const override;
  [[nodiscard]] Handle<Vec> exact() const override;
  [[nodiscard]] Handle<Vec> heat_flux(int axis) const override;
  [[nodiscard]] std::vector<int> cell_regions() const override;

  [[nodiscard]] Balance& balance() const { return balance_; }

protected:
  /// The present temperature, with the balance brought up to date for it.
  [[nodiscard]] virtual Vec field() const = 0;
  [[nodiscard]] virtual double time() const { return 0; }

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Grid& grid() const { return model_.grid(); }
  [[nodiscard]] const Problem& problem() const { return model_.problem(); }

  /// Writes -restart over the solid nodes of a state, and over the lumped nodes that it has.
  void copy_restart(const Restart& restart, Vec state) const;
  /// Refuses a field that is colder than that anywhere, if anything radiates.
  void check_absolute_zero(Vec field, const char* what) const;

private:
  const Model& model_;
  mutable Balance balance_;  ///< reading the field brings it up to date
};

std::unique_ptr<Study> make_linear_steady(const Model& model);
std::unique_ptr<Study> make_nonlinear_steady(const Model& model);
std::unique_ptr<Study> make_transient(const Model& model);
std::unique_ptr<Study> make_modes(const Model& model);
std::unique_ptr<Study> make_spectrum(const Model& model);
std::unique_ptr<Study> make_effective(const Model& model);

}  // namespace calor
