#include "operator/kernels/coupling.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Of the diagonal; it lifts a singular block clear of rounding, and leaves the rest of its solution eight digits.
constexpr double singular_shift = 1e-8;

/// For each further unknown, its row.
std::vector<Sparse> further_rows(const Unknowns& unknowns, const Coupling& coupling, const Sinks& sinks)
{
  const auto chosen_part = [&](const Sparse& values) {
    Sparse part;
    const auto first = std::ranges::lower_bound(values, unknowns.nodes(), {}, &Sparse::value_type::first);
    for (const auto& [entry, value] : std::span(first, values.end()))
      if (sinks[entry - unknowns.nodes()]) part.emplace_back(entry - unknowns.nodes(), value);
    return part;
  };
  std::vector<Sparse> rows(sinks.size());
  for (const OuterProduct& product : coupling.products) {
    const Sparse across = chosen_part(product.row);
    for (const auto& [row, factor] : chosen_part(product.column))
      for (const auto& [column, value] : across) rows[row].emplace_back(column, factor * value);
  }
  return rows;
}

Handle<Mat> matrix_of(const std::vector<Sparse>& rows, double diagonal_factor)
{
  std::vector<PetscInt> lengths(rows.size());
  std::ranges::transform(rows, lengths.begin(), [](const Sparse& row) { return PetscInt(row.size()); });
  Handle<Mat> matrix;
  const auto size = PetscInt(rows.size());
  check(MatCreate(PETSC_COMM_SELF, matrix.out()));
  check(MatSetSizes(matrix, size, size, size, size));
  check(MatSetOptionsPrefix(matrix, "calor_further_"));
  check(MatSetType(matrix, MATSEQAIJ));
  check(MatSeqAIJSetPreallocation(matrix, 0, lengths.data()));
  for (PetscInt row = 0; row < size; ++row)
    for (const auto& [column, value] : rows[row]) {
      const double entry = column != row ? value : value != 0 ? diagonal_factor * value : 1;
      check(MatSetValue(matrix, row, PetscInt(column), entry, INSERT_VALUES));
    }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace

void Coupling::multiply_add(MPI_Comm comm, const double* x, double* y, bool transposed) const
{
  if (products.empty()) return;
  std::vector<double> factors(products.size());
  std::ranges::transform(products, factors.begin(),
                         [&](const OuterProduct& one) { return dot(transposed ? one.column : one.row, x); });
  all_reduce<double>(comm, factors, MPI_SUM);
  for (std::size_t n = 0; n < products.size(); ++n)
    add_to(y, transposed ? products[n].row : products[n].column, factors[n]);
}

Sparse Coupling::diagonal() const
{
  Sparse entries;
  for (const auto& [column, row, source] : products)
    for (auto a = column.begin(), b = row.begin(); a != column.end() && b != row.end();) {
      if (a->first == b->first) entries.emplace_back(a->first, a->second * b->second);
      ++(a->first < b->first ? a : b);
    }
  return entries;
}

Sparse Coupling::row_sizes(MPI_Comm comm, const std::function<double(std::ptrdiff_t)>& weight) const
{
  if (products.empty()) return {};
  std::vector<double> factors(products.size());
  for (std::size_t n = 0; n < products.size(); ++n)
    for (const auto& [entry, value] : products[n].row) factors[n] += std::abs(value) * (weight ? weight(entry) : 1);
  all_reduce<double>(comm, factors, MPI_SUM);
  Sparse sizes;
  for (std::size_t n = 0; n < products.size(); ++n)
    for (const auto& [entry, value] : products[n].column) sizes.emplace_back(entry, std::abs(value) * factors[n]);
  compress(sizes);
  return sizes;
}

Sparse Coupling::source_slopes(MPI_Comm comm) const
{
  if (products.empty()) return {};
  std::vector<double> factors(products.size());
  std::ranges::transform(products, factors.begin(), &OuterProduct::source);
  all_reduce<double>(comm, factors, MPI_SUM);
  Sparse slopes;
  for (std::size_t n = 0; n < products.size(); ++n)
    for (const auto& [entry, value] : products[n].row)
      if (factors[n] != 0) slopes.emplace_back(entry, value * factors[n]);
  compress(slopes);
  return slopes;
}

void Coupling::restrict_to(const StateTable& free)
{
  for (OuterProduct& product : products)
    for (Sparse* values : {&product.column, &product.row})
      std::erase_if(*values, [&](const auto& one) { return free[one.first] == 0; });
}

FurtherBlock::FurtherBlock(const Unknowns& unknowns, const Coupling& coupling, Sinks sinks) : sinks_(std::move(sinks))
{
  if (std::ranges::none_of(sinks_, [](const auto& sink) { return sink.has_value(); })) return;
  std::vector<Sparse> rows = further_rows(unknowns, coupling, sinks_);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows[row].emplace_back(row, sinks_[row].value_or(0));
    compress(rows[row]);
  }
  const Handle<Mat> matrix = matrix_of(rows, 1);
  check(MatCreateVecs(matrix, given_.out(), found_.out()));
  if (!factor(matrix) && !factor(matrix_of(rows, 1 + singular_shift))) factors_ = {};
}

bool FurtherBlock::factor(Mat matrix)
{
  Handle<IS> rows, columns;
  MatFactorInfo info;
  MatFactorError error{};
  check(MatFactorInfoInitialize(&info));
  info.fill = 2;
  check(MatGetOrdering(matrix, MATORDERINGQMD, rows.out(), columns.out()));
  check(MatGetFactor(matrix, MATSOLVERPETSC, MAT_FACTOR_LU, factors_.out()));
  check(MatLUFactorSymbolic(factors_, matrix, rows, columns, &info));
  check(MatLUFactorNumeric(factors_, matrix, &info));
  check(MatFactorGetError(factors_, &error));
  return error == MAT_FACTOR_NOERROR;
}

/// Without factors the values pass as they are, and whoever iterates with them finds out.
void FurtherBlock::solve(std::span<double> values, bool transposed) const
{
  for (std::size_t n = 0; n < values.size(); ++n) values[n] = sinks_[n] ? values[n] : 0;
  if (!factors_) return;
  std::ranges::copy(values, WriteView(given_).data());
  check(transposed ? MatSolveTranspose(factors_, given_, found_) : MatSolve(factors_, given_, found_));
  std::ranges::copy(ReadView(found_), values.begin());
}

}  // namespace calor
