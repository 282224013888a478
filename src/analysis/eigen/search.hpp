// Eigenpairs of a symmetric matrix from SLEPc, taken on no trust: they are complete, independent and checked.
#pragma once

#include <slepceps.h>

#include "petsc/callbacks.hpp"

namespace calor {

struct Eigenpair {
  double value = 0;
  Handle<Vec> vector;
};
using Eigenpairs = std::vector<Eigenpair>;

/// One way to put a question to SLEPc.
struct Search {
  /// Sets the matrix and reads the options. The solver must pass over `known`, which lives as long as it does.
  std::function<void(EPS, const Eigenpairs& known)> prepare;
  std::function<Handle<Vec>(int seed)> start;
  /// The wanted eigenvalues have the least.
  std::function<double(double value)> distance;
  /// A pair's own residual, beside its value. It may improve the vector. The pairs before it have passed.
  std::function<double(Eigenpair& pair, std::span<const Eigenpair> before)> residual;
  /// Whether a repeated value can be missed.
  bool may_miss = true;
  PetscInt most_iterations = 1000;
};

/// Collective. The `count` wanted pairs, best first and with repeats. Throws not_converged().
Eigenpairs run_search(MPI_Comm comm, const std::string& method, int count, const Search& search);

/// Collective. Takes the pairs' directions out of `vector`.
void deflate(Vec vector, std::span<const Eigenpair> pairs);

}  // namespace calor
