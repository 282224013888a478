// Newton's method for F(T) = -(net inflow) = 0, through SNES.
//
// The row of a held or void node is  d (T - its given value),  with the operator's idle diagonal d. The other rows see
// the given value, or at a tied node that of its lumped node. So the operator is the derivative of F in every row and
// column.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "operator/jacobian.hpp"
#include "petsc/snes.hpp"

namespace calor {

/// One form of the equations on the free nodes.
struct SteadyEquations {
  VectorMap residual;
  /// At the temperature of the latest residual.
  std::function<void(Operator& target, Vec temperature)> linearise;
  /// May be empty. Turns the solution of the linear system into the step that is to be subtracted.
  VectorMap adjust_step{};
};

SteadyEquations steady_equations(Balance& balance, Linearisation how = Linearisation::newton);

/// The options' own limits apply where they are stricter.
struct NewtonAttempt {
  LineSearch search = LineSearch::backtracking;
  int most_iterations = std::numeric_limits<int>::max();
  bool inexact = false;
  double tolerance = 0;  ///< in place of -snes_rtol, unless it is 0
};

/// Every function that is not const is collective.
class Newton {
public:
  /// Reads the options. Works in `temperature`, whose nodes keep their values through a solve unless they are free.
  Newton(const Balance& balance, Vec temperature, bool symmetric);

  /// Returns whether it converged.
  bool solve(SteadyEquations equations, const NewtonAttempt& attempt);
  /// One linear solve, followed as far as the formulas have values. Returns whether that changed much.
  bool step(SteadyEquations equations);
  /// The residual's norm; infinite where a formula has no value.
  double residual_norm(SteadyEquations equations);
  void restore_given_values(Vec temperature) const;

  /// `monitor` gets the number of each iterate, counted over all solves.
  void watch_iterates(std::function<void(std::int64_t)> monitor) { monitor_ = std::move(monitor); }
  /// Whether `norm` would have ended the last solve.
  [[nodiscard]] bool accepts(double norm) const;
  /// Whether the last solve ran into a limit that the options set, so that no other should follow.
  [[nodiscard]] bool is_spent() const { return is_spent_; }
  [[nodiscard]] std::int64_t iterations() const { return iterations_; }
  [[nodiscard]] std::int64_t linear_iterations() const { return linear_->iterations(); }
  [[nodiscard]] std::string method() const { return text(type_of(snes_), " around ", linear_->method()); }
  [[nodiscard]] std::string failure() const;

private:
  [[nodiscard]] Vec with_given_values(Vec x);
  bool evaluate(Vec x, Vec f);
  void linearise(Vec x);
  void begin_iteration(int iteration);
  [[nodiscard]] double rounding_of_residual() const;
  [[nodiscard]] SNESConvergedReason reason() const;

  const Model& model_;
  const NewtonPlan& plan_;
  Vec temperature_;
  std::vector<std::pair<PetscInt, double>> given_;
  Handle<Vec> residual_, trial_;
  std::optional<LinearSolver> linear_;
  Handle<SNES> snes_;
  struct {
    double absolute = 0, relative = 0, step = 0, linear = 0;
    PetscInt iterations = 0, evaluations = 0;
  } limits_;

  SteadyEquations equations_;
  NewtonAttempt attempt_;
  std::function<void(std::int64_t)> monitor_;
  Vec evaluated_ = nullptr;
  double target_ = 0, latest_norm_ = 0;
  std::string out_of_range_;
  std::int64_t iterations_ = 0;
  bool is_spent_ = false;
};

}  // namespace calor
