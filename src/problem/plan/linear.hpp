// How the linear systems are solved.
#pragma once

#include <array>

#include "problem/plan/choices.hpp"
#include "problem/traits.hpp"

namespace calor {

struct LinearPlan {
  /// The relative residual of a linear steady solve.
  static constexpr double default_tolerance = 1e-8;

  bool is_needed = true;  ///< explicit steps solve nothing
  std::string symmetric_method = "cgfused", general_method = "fgmres", preconditioner = "gmg";
  bool assembled = false;
  bool is_symmetric = true;          ///< the matrix that a solve starts with
  bool has_terms = false;            ///< beside the stencil
  bool tests_true_residual = true;   ///< wherever the method can
  std::string side;                  ///< of the preconditioner; empty leaves it to the method
  bool balances_heat = true;         ///< a steady solve goes on until the heat flows balance
  bool shows_vectors = false;        ///< a viewer, a monitor or a guess reads b or x, so they must form a system
  bool factors_small_grids = false;  ///< gmg factors the whole matrix where that costs less than cycles

  /// The prefix of each of PETSc's own multigrids, with its levels; 0 stands for as many as the grid allows.
  std::map<std::string, int> stock_multigrids;
  /// What block Jacobi needs to stand in, on several ranks, for a serial factorisation; empty for any other.
  std::map<std::string, std::string> block_options;

  std::array<int, 3> slices{};  ///< ranks along each axis; 0 chooses
  bool views_dmda = false;

  /// Whether the preconditioner knows only the stencil, so that another around it must see to the rest.
  [[nodiscard]] bool acts_on_grid_alone() const
  {
    return has_terms && (is_one_of(preconditioner, {"gmg", "redblack"}) || !stock_multigrids.empty());
  }

  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

LinearPlan plan_linear(const Problem& problem, const Traits& traits, const Choices& choices);

}  // namespace calor
