// How a nonlinear steady problem is solved.
#pragma once

#include "formula/expression.hpp"
#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct NewtonPlan {
  static constexpr double default_tolerance = 1e-8, default_step_tolerance = 1e-13;
  static constexpr int default_iterations = 100;

  bool is_used = false;
  std::string type = "newtonls";
  bool own_line_search = true;   ///< or else PETSc's, as the options set it up
  bool inexact = true;           ///< each linear solve goes only as far as the step can use
  bool improves_balance = true;  ///< no tolerance has been loosened
  bool differences = false;      ///< PETSc fills the matrix, or applies it, by differences of the residual
  bool fills_by_differences = false;
  bool overwrites_residual = true;  ///< nothing reads the right-hand side after a linear solve
  bool has_ramps = false;           ///< in place of the jumps that loads make with T
  /// f(T), where every conductivity is that times a factor free of T. The steps are then taken in Kirchhoff's variable.
  std::optional<Expression> common_law;

  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

NewtonPlan plan_newton(const Problem& problem, const Choices& choices);

/// The formulas of the sources and of the surfaces' conditions.
std::vector<Expression*> load_formulas(Problem& problem);
bool has_load_that_jumps_with_temperature(Problem problem);

}  // namespace calor
