// The part of an Operator that lies beyond its stencil. The whole matrix is
//
//   [ stencil  0       ]  +  coupling
//   [ 0        shift C ]
//
// over the grid's nodes and the further unknowns.
#pragma once

#include "operator/kernels/coupling.hpp"

namespace calor {

/// Every function that is not const is collective, as are those that take a vector.
class Border {
public:
  explicit Border(Unknowns unknowns) : unknowns_(std::move(unknowns)) {}

  /// `coupling` must be restricted to `free`. Without `capacity` nothing is shifted.
  void set(Coupling coupling, const StateTable& free, const StateTable* capacity, double idle_diagonal);
  void set_shift(double shift);

  [[nodiscard]] const Coupling& coupling() const { return coupling_; }

  /// Completes the product `y`, whose nodes have the stencil's.
  void multiply(const double* x, double* y, bool transposed) const;
  /// The same for the diagonal.
  void complete_diagonal(StateTable& diagonal) const;
  /// Gives `whole` all its entries. It is preallocated if it is `new`.
  void assemble(Mat stencil, Mat whole, bool is_new) const;

  /// In place, with the block of the further unknowns alone.
  void solve_further(std::span<double> values, bool transposed);
  /// Gives the unknowns of `x` that store no heat the values at which their rows of the product are zero.
  void eliminate_massless(Vec x);

private:
  using Enter = std::function<void(PetscInt row, PetscInt column, double value)>;
  void for_entries(Mat stencil, Mat whole, const Enter& enter) const;

  Unknowns unknowns_;
  Coupling coupling_;
  // For each further unknown.
  std::vector<double> sinks_, capacities_, diagonal_;
  Sinks massless_;             ///< a sink of 0 for each that stores no heat
  bool has_massless_ = false;  ///< on any rank
  std::optional<FurtherBlock> block_, massless_block_;
};

}  // namespace calor
