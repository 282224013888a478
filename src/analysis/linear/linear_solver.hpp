// The operator and the KSP that solves with it. calor's defaults come first, so that every option overrides them.
#pragma once

#include <petscksp.h>

#include <functional>

#include "operator/kernels/operator.hpp"

namespace calor {

/// Whether the options ask for the assembled matrix, or for something that needs its entries.
bool needs_entries(const Problem& problem);

/// Every function is collective.
class LinearSolver {
public:
  struct Needs {
    bool symmetric = true;
    double tolerance = 1e-8;
    bool entries = false;
    bool drifts = false;  ///< the stencil changes a little between many solves
  };

  /// `read_options` hands the KSP to a solver that calls KSPSetFromOptions() itself.
  LinearSolver(const Grid& grid, const Problem& problem, const Needs& needs,
               const std::function<void(KSP)>& read_options = {});

  [[nodiscard]] Operator& system() { return system_; }
  [[nodiscard]] const Operator& system() const { return system_; }
  [[nodiscard]] KSP ksp() const { return ksp_; }
  [[nodiscard]] PC pc() const;
  [[nodiscard]] bool has_type(const char* type) const;

  /// Returns whether it converged.
  bool solve(Vec rhs, Vec solution);
  [[nodiscard]] std::int64_t iterations() const;
  /// Such as "cg with gmg, matrix-free".
  [[nodiscard]] std::string method() const;
  /// Why the last solve failed, and what may cure it; empty if it did not.
  [[nodiscard]] std::string failure() const;

private:
  void set_defaults(const Needs& needs);
  void suit_choices();
  void solve_with_kept_hierarchy(Vec rhs, Vec solution);
  [[nodiscard]] std::string cure_for(KSPConvergedReason reason) const;

  const Problem& problem_;
  Operator system_;
  Handle<KSP> ksp_;
  bool keeps_hierarchy_ = false;
  PetscInt fresh_iterations_ = 0, spare_iterations_ = 0;
  std::optional<double> unsolved_;  ///< the relative residual, where -ksp_type preonly has left too much
};

}  // namespace calor
