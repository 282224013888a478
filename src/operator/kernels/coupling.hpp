// What the terms beside the stencil add to its matrix: a sum of outer products of sparse vectors.
//
// A surface that meets a lumped node, or a heater that reads a probe, joins many unknowns to a few. In this form no
// rank stores more than its own part of that, and a product with the matrix costs one reduction.
#pragma once

#include <span>
#include <vector>

#include "grid/unknowns.hpp"

namespace calor {

/// Some of this rank's entries of a state, each with a value. Repeats add up.
using Sparse = std::vector<std::pair<std::ptrdiff_t, double>>;

double dot(const Sparse& weights, const double* values);
/// Adds `factor` times `values`.
void add_to(double* sums, const Sparse& values, double factor = 1);
/// Sorts the entries and adds up the repeats.
void compress(Sparse& values);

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

/// The factors of the entries of a Coupling that join this rank's further unknowns to each other. Nothing is
/// collective.
class FurtherBlock {
public:
  /// Of the `chosen` unknowns, with `diagonal` added. If that is singular, it takes a matrix near it.
  FurtherBlock(const Unknowns& unknowns, const Coupling& coupling, const std::vector<double>& diagonal,
               std::vector<bool> chosen);

  /// In place, for each further unknown; those that are not chosen get 0.
  void solve(std::span<double> values, bool transposed = false) const;

private:
  [[nodiscard]] bool factor(Mat matrix);

  std::vector<bool> chosen_;
  Handle<Mat> factors_;
  Handle<Vec> given_, found_;
};

}  // namespace calor
