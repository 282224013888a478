// What the terms beside the stencil add to its matrix: a sum of outer products of sparse vectors.
//
// A surface that meets a lumped node, or a heater that reads a probe, joins many unknowns to a few. In this form no
// rank stores more than its own part of that, and a product with the matrix costs one reduction.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "grid/unknowns.hpp"

namespace calor {

struct OuterProduct {
  Sparse column, row;
  double source = 0;  ///< this rank's part of the column's sum that comes from sources
};

/// All ranks have equally many products.
struct Coupling {
  /// Collective. y += A x, or the same with A's transpose.
  void multiply_add(MPI_Comm comm, const double* x, double* y, bool transposed = false) const;
  [[nodiscard]] Sparse diagonal() const;
  /// Collective. For each row, at least the sum of the sizes of its entries times `weight(column)`, if there is one.
  [[nodiscard]] Sparse row_sizes(MPI_Comm comm, const std::function<double(std::ptrdiff_t)>& weight = {}) const;
  /// Collective. How much all sources lose as each entry grows.
  [[nodiscard]] Sparse source_slopes(MPI_Comm comm) const;
  /// Drops the rows and columns at which `free` is 0.
  void restrict_to(const StateTable& free);

  std::vector<OuterProduct> products;
};

/// In W/K, for each of this rank's further unknowns that is to be solved for.
using Sinks = std::vector<std::optional<double>>;

/// The factors of the entries of a Coupling that join this rank's further unknowns to each other. Nothing is
/// collective.
class FurtherBlock {
public:
  /// Of the unknowns that have `sinks`, with those on the diagonal. If that is singular, it takes a matrix near it.
  FurtherBlock(const Unknowns& unknowns, const Coupling& coupling, Sinks sinks);

  /// In place, for each further unknown; those without a sink get 0.
  void solve(std::span<double> values, bool transposed = false) const;

private:
  [[nodiscard]] bool factor(Mat matrix);

  Sinks sinks_;
  Handle<Mat> factors_;
  Handle<Vec> given_, found_;
};

}  // namespace calor
