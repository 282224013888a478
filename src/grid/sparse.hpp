// Values at some of this rank's entries of a vector.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace calor {

/// A value for an owned node or a further unknown, which is given by its place in a vector.
using NodeValue = std::pair<std::ptrdiff_t, double>;
/// Repeats add up.
using Sparse = std::vector<NodeValue>;

double sum_of(const Sparse& values);
double dot(const Sparse& weights, const double* values);
/// Adds `factor` times `values`.
void add_to(double* sums, const Sparse& values, double factor = 1);
/// Sorts the entries and adds up the repeats.
void compress(Sparse& values);

}  // namespace calor
