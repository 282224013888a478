// How a nonlinear steady problem is solved.
#pragma once

#include "formula/expression.hpp"
#include "problem/plan/choices.hpp"
#include "problem/traits.hpp"

namespace calor {

struct NewtonPlan {
  static constexpr double default_tolerance = 1e-8, default_step_tolerance = 1e-13;
  static constexpr int default_iterations = 100;
  /// A ramp's width, over the way to its jump. Nodes that come to rest on it are then right to six digits.
  static constexpr double ramp_share = 1e-6;

  bool is_used = false;
  std::string type = "newtonls";
  bool own_line_search = true;   ///< or else PETSc's, as the options set it up
  bool inexact = true;           ///< each linear solve goes only as far as the step can use
  bool improves_balance = true;  ///< no tolerance has been loosened
  bool differences = false;      ///< PETSc fills the matrix, or applies it, by differences of the residual
  bool fills_by_differences = false;
  bool overwrites_residual = true;  ///< nothing reads the right-hand side after a linear solve
  double jump_width = 0;            ///< in K, of the ramps in place of the jumps that loads make with T
  /// f(T), where every conductivity is that times a factor free of T. The steps are then taken in Kirchhoff's variable.
  std::optional<Expression> common_law;

  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

NewtonPlan plan_newton(const Problem& problem, const Traits& traits, const Choices& choices);

}  // namespace calor
