// How modes and spectra are found.
#pragma once

#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct EigenPlan {
  enum class Wanted { slowest, nearest, fastest };

  std::string method;  ///< SLEPc's type; empty where the run has no use for this part
  int count = 1;
  Wanted wanted = Wanted::slowest;
  double target = 0;            ///< the rate that `nearest` means
  std::optional<double> shift;  ///< of SLEPc's transformation, as a rate
  /// SLEPc's own spectral transformation does the inner work, on the assembled matrix.
  bool slepc_transforms = false;
  std::string idle_option;  ///< one that chooses modes, given to a spectrum

  /// Whether the method takes a preconditioner, where the others take an inverse.
  [[nodiscard]] bool is_preconditioned() const { return is_one_of(method, {"lobpcg", "gd", "jd", "rqcg"}); }
  [[nodiscard]] bool is_dense() const { return is_one_of(method, {"lapack", "scalapack", "elpa", "elemental"}); }
  /// Whether it finds only the least eigenvalues.
  [[nodiscard]] bool minimises() const { return is_one_of(method, {"lobpcg", "rqcg"}); }

  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

EigenPlan plan_eigen(const Problem& problem, const Choices& choices);

}  // namespace calor
