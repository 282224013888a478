#include "grid/sparse.hpp"

#include <algorithm>

namespace calor {

double dot(const Sparse& weights, const double* values)
{
  double sum = 0;
  for (const auto& [entry, weight] : weights) sum += weight * values[entry];
  return sum;
}

void add_to(double* sums, const Sparse& values, double factor)
{
  for (const auto& [entry, value] : values) sums[entry] += factor * value;
}

void compress(Sparse& values)
{
  std::ranges::stable_sort(values, {}, &Sparse::value_type::first);
  std::size_t kept = 0;
  for (const auto& one : values)
    if (kept > 0 && values[kept - 1].first == one.first) values[kept - 1].second += one.second;
    else values[kept++] = one;
  values.resize(kept);
}

double sum_of(const Sparse& values)
{
  double sum = 0;
  for (const auto& one : values) sum += one.second;
  return sum;
}

}  // namespace calor
