// calor as a library, for a program that has started MPI and PETSc itself.
#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace calor {

/// Why solve() gave no Solution.
class SolveError : public std::runtime_error {
public:
  SolveError(int status, const std::string& message) : std::runtime_error(message), status_(status) {}
  /// As the command's exit status: 2 for bad input, 3 for no convergence, 1 for anything else.
  [[nodiscard]] int status() const { return status_; }

private:
  int status_;
};

/// The outcome of solve(): plain values, cheap to copy, that may outlive PETSc and MPI. No function is collective.
class Solution {
public:
  /// Every number of the summary under its dotted key, such as "probes.tip", "nodes.air" or "modes.decay_rates.0".
  [[nodiscard]] const std::map<std::string, double>& figures() const;
  /// One of figures(). Throws std::out_of_range, naming the key, if there is none.
  [[nodiscard]] double figure(const std::string& key) const;
  /// The JSON text that -summary would write.
  [[nodiscard]] const std::string& summary() const;

  /// All node coordinates along axis 0, 1 or 2. An absent axis has one node, at 0.
  [[nodiscard]] const std::vector<double>& coordinates(int axis) const;
  /// This rank's nodes are a box of local_count() nodes from local_start(). The last node of a periodic axis is in
  /// none.
  [[nodiscard]] std::array<std::int64_t, 3> local_start() const;
  [[nodiscard]] std::array<std::int64_t, 3> local_count() const;
  /// At this rank's nodes, x varying fastest; NaN in voids. Empty for modes and spectrum.
  [[nodiscard]] const std::vector<double>& temperature() const;
  /// The shape of a mode, counted from 0, laid out as temperature().
  [[nodiscard]] const std::vector<double>& mode_shape(int mode) const;

private:
  struct Values;
  explicit Solution(std::shared_ptr<const Values> values);
  friend Solution solve(MPI_Comm comm, const std::string& options);

  std::shared_ptr<const Values> values_;
};

/// Solves the case that `options`, the text of an options file, describes, and writes the files that it asks for.
/// Collective on `comm`, which may be any part of PETSC_COMM_WORLD. The host's options are neither read nor changed.
/// Throws SolveError.
Solution solve(MPI_Comm comm, const std::string& options);

/// Such as "1.0.0".
const char* version();

}  // namespace calor
