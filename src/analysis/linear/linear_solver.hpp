// The operator and the KSP that solves with it. The plan's defaults come first, so that every option overrides them.
#pragma once

#include <petscksp.h>

#include <functional>

#include "operator/kernels/operator.hpp"

namespace calor {

/// It refers to its Grid alone, so it can serve one Model after another. Every function is collective.
class LinearSolver {
public:
  struct Needs {
    bool symmetric = true;
    double tolerance = LinearPlan::default_tolerance;
    bool entries = false;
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

  struct Correction {
    Vec guess = nullptr;                    ///< of the correction; it is overwritten
    std::optional<double> tolerance{};      ///< in place of the KSP's own
    std::function<void(int)> on_iterate{};  ///< may call build_iterate()
    bool keeps_diverged = true;             ///< whether x gets a last iterate that may be worse than x was
  };
  /// Adds to `x` the solution of A d = `residual`, and spoils `residual`. Viewers see x itself, and the right-hand side
  /// that goes with it. Returns whether it converged.
  bool correct(Vec residual, Vec x, const Correction& how);
  /// During correct(): x with the correction so far.
  void build_iterate(Vec result) const;

  /// Since it was made.
  [[nodiscard]] std::int64_t iterations() const;
  /// Such as "cg with gmg, matrix-free".
  [[nodiscard]] std::string method() const;
  /// Why the last solve failed, and what may cure it; empty if it did not.
  [[nodiscard]] std::string failure() const;

private:
  void set_defaults(const Needs& needs);
  void suit_choices(const SolverSettings& settings);
  bool correct_in_place(Vec residual, Vec x);
  bool correct_apart(Vec residual, Vec x, const Correction& how);
  [[nodiscard]] std::string cure_for(KSPConvergedReason reason) const;

  LinearPlan plan_;
  Operator system_;
  Handle<KSP> ksp_;
  std::function<void(int)> on_iterate_;
  Vec base_ = nullptr;              ///< what the KSP's solution is to be added to, while there is such a vector
  bool checks_residual_ = false;    ///< after each solve, for a method whose own test may not be of the true residual
  std::optional<double> unsolved_;  ///< the relative residual, where that check has found too much
};

}  // namespace calor
