#include "grid/unknowns.hpp"

#include <algorithm>
#include <numeric>

#include "grid/sweep.hpp"
#include "petsc/mpi.hpp"

namespace calor {

double StateTable::total() const { return std::accumulate(further.begin(), further.end(), sum(0)); }

void copy_to_vector(const RowTable<double>& table, Vec vector)
{
  const WriteView values(vector);
  const Box& box = table.box();
  box.for_rows([&](int j, int k) { std::copy_n(table.row(j, k)[0], box.extent(0), &values[box.row_start(j, k)]); });
}

void StateTable::copy_to(Vec state) const
{
  copy_to_vector(*this, state);
  std::ranges::copy(further, WriteView(state).data() + box().size());
}

Unknowns::Unknowns(const Grid& grid, const Problem& problem) : grid_(&grid), owns_lumped_(rank_of(grid.comm()) == 0)
{
  for (int node = 0; node < std::ssize(problem.nodes); ++node)
    if (!problem.nodes[node].temperature) lumped_.push_back(node);
}

std::optional<std::ptrdiff_t> Unknowns::entry_of(int node) const
{
  const auto found = std::ranges::lower_bound(lumped_, node);
  if (found == lumped_.end() || *found != node) return {};
  return nodes() + (found - lumped_.begin());
}

std::vector<double> Unknowns::further_part(const Sparse& values) const
{
  std::vector<double> part(further());
  for (const auto& [entry, value] : values)
    if (entry >= nodes()) part[entry - nodes()] += value;
  return part;
}

Handle<Vec> Unknowns::create_state() const
{
  if (is_plain()) return grid_->create_vector();
  Handle<Vec> state;
  const auto total = PetscInt(grid_->partition().whole().size() + std::ssize(lumped_));
  check(VecCreateMPI(grid_->comm(), PetscInt(size()), total, state.out()));
  return state;
}

StateTable Unknowns::tabulate(const RowTable<double>::Describe& describe,
                              const std::function<void(const Section&, double*)>& fill) const
{
  const Box& box = grid_->owned();
  const auto fill_row = [&](int j, int k, RowTable<double>::Lines lines) {
    fill({box.row_start(j, k), box.extent(0), j, k}, lines[0]);
  };
  StateTable values = table({box, 1, describe, fill_row}, 0);
  fill({.first = nodes(), .length = further(), .is_further = true}, values.further.data());
  return values;
}

void Unknowns::for_sections(const Work& work) const
{
  const Box& box = grid_->owned();
  box.for_rows([&](int j, int k) { work({box.row_start(j, k), box.extent(0), j, k}); });
  if (further() > 0) work({.first = nodes(), .length = further(), .is_further = true});
}

void Unknowns::parallel_sections(const Work& work) const
{
  const Box& box = grid_->owned();
  parallel_rows(box, [&](int j, int k) { work({box.row_start(j, k), box.extent(0), j, k}); });
  if (further() > 0) work({.first = nodes(), .length = further(), .is_further = true});
}

}  // namespace calor
