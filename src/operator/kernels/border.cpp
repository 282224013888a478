#include "operator/kernels/border.hpp"

#include <algorithm>

#include "geometry/geometry.hpp"
#include "petsc/mpi.hpp"

namespace calor {

void Border::set(Coupling coupling, const StateTable& free, const StateTable* capacity, double idle_diagonal)
{
  coupling_ = std::move(coupling);
  const int count = unknowns_.further();
  sinks_ = capacities_ = diagonal_ = std::vector<double>(count);
  massless_.assign(count, {});
  for (int n = 0; n < count; ++n) {
    if (free.further[n] == 0) sinks_[n] = idle_diagonal;
    else if (capacity) capacities_[n] = capacity->further[n];
    if (capacity && free.further[n] != 0 && capacities_[n] == 0) massless_[n] = 0;
  }
  has_massless_ = on_any_rank(unknowns_.grid().comm(), std::ranges::count(massless_, std::optional(0.0)) > 0);
  massless_block_.reset();
}

void Border::set_shift(double shift)
{
  for (std::size_t n = 0; n < diagonal_.size(); ++n) diagonal_[n] = sinks_[n] + shift * capacities_[n];
  block_.reset();
}

void Border::multiply(const double* x, double* y, bool transposed) const
{
  const std::ptrdiff_t first = unknowns_.nodes();
  std::transform(diagonal_.begin(), diagonal_.end(), x + first, y + first, std::multiplies());
  coupling_.multiply_add(unknowns_.grid().comm(), x, y, transposed);
}

void Border::complete_diagonal(StateTable& diagonal) const
{
  Sparse at_nodes;
  diagonal.further = diagonal_;
  for (const auto& [entry, value] : coupling_.diagonal())
    if (entry < unknowns_.nodes()) at_nodes.emplace_back(entry, value);
    else diagonal.further[entry - unknowns_.nodes()] += value;
  diagonal = {plus(diagonal, std::move(at_nodes)), diagonal.further};
}

void Border::for_entries(Mat stencil, Mat whole, const Enter& enter) const
{
  MPI_Comm comm = unknowns_.grid().comm();
  const int rank = rank_of(comm);
  const PetscInt *node_starts = nullptr, *starts = nullptr;
  check(MatGetOwnershipRanges(stencil, &node_starts));
  check(MatGetOwnershipRanges(whole, &starts));
  const auto renumbered = [&, end = node_starts + size_of(comm)](PetscInt node) {
    const std::ptrdiff_t owner = std::upper_bound(node_starts, end, node) - node_starts - 1;
    return node - node_starts[owner] + starts[owner];
  };
  for (PetscInt row = node_starts[rank]; row < node_starts[rank + 1]; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(stencil, row, &count, &columns, &values));
    for (PetscInt n = 0; n < count; ++n) enter(renumbered(row), renumbered(columns[n]), values[n]);
    check(MatRestoreRow(stencil, row, &count, &columns, &values));
  }
  for (std::size_t n = 0; n < diagonal_.size(); ++n) {
    const auto row = PetscInt(starts[rank] + unknowns_.nodes() + n);
    enter(row, row, diagonal_[n]);
  }

  // One vector of each product is short, and every rank gets that one whole.
  const auto in_global_numbers = [&](Sparse values) {
    for (auto& one : values) one.first += starts[rank];
    return values;
  };
  for (const OuterProduct& product : coupling_.products) {
    Sparse column = in_global_numbers(product.column), row = in_global_numbers(product.row);
    Sparse& shorter = all_sum<std::int64_t>(comm, std::ssize(column) - std::ssize(row)) < 0 ? column : row;
    shorter = all_gathered(comm, shorter);
    for (const auto& [i, factor] : column)
      for (const auto& [j, value] : row) enter(PetscInt(i), PetscInt(j), factor * value);
  }
}

void Border::assemble(Mat stencil, Mat whole, bool is_new) const
{
  const auto fill = [&](Mat matrix) {
    for_entries(stencil, matrix, [&](PetscInt row, PetscInt column, double value) {
      check(MatSetValue(matrix, row, column, value, ADD_VALUES));
    });
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  };
  if (is_new) {
    Handle<Mat> pattern;
    const auto size = PetscInt(unknowns_.size());
    check(MatCreate(unknowns_.grid().comm(), pattern.out()));
    check(MatSetSizes(pattern, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetOptionsPrefix(pattern, "calor_pattern_"));
    check(MatSetType(pattern, MATPREALLOCATOR));
    check(MatSetUp(pattern));
    fill(pattern);
    check(MatPreallocatorPreallocate(pattern, PETSC_FALSE, whole));
    check(MatSetOption(whole, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
    check(MatSetOption(whole, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    check(MatSetOption(whole, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  } else {
    check(MatZeroEntries(whole));
  }
  fill(whole);
}

void Border::solve_further(std::span<double> values, bool transposed)
{
  if (!block_) block_.emplace(unknowns_, coupling_, Sinks(diagonal_.begin(), diagonal_.end()));
  block_->solve(values, transposed);
}

void Border::eliminate_massless(Vec x)
{
  if (!has_massless_) return;
  if (!massless_block_) massless_block_.emplace(unknowns_, coupling_, massless_);
  const WriteView values(x);
  const std::span further(values.data() + unknowns_.nodes(), values.end());
  for (std::size_t n = 0; n < further.size(); ++n) further[n] = massless_[n] ? 0 : further[n];
  std::vector<double> product(values.size());
  coupling_.multiply_add(unknowns_.grid().comm(), values.data(), product.data());
  const std::span fall(product.begin() + unknowns_.nodes(), product.end());
  massless_block_->solve(fall);
  std::ranges::transform(further, fall, further.begin(), std::minus());
}

}  // namespace calor
