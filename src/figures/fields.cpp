#include "figures/fields.hpp"

#include <cmath>
#include <limits>

#include "geometry/extents.hpp"
#include "geometry/region_patches.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Calls `visit(first, offset, count)` for each run of solid nodes along x.
template <class Visit>
void for_solid_runs(const Geometry& geometry, Visit visit)
{
  const Box& box = geometry.grid().owned();
  box.for_rows([&](int j, int k) {
    geometry.for_solid_nodes(j, k, [&](int start, int count) {
      visit(Index{box.low[0] + start, j, k}, box.row_start(j, k) + start, count);
    });
  });
}

/// The least area of a side of a node's box. A much smaller part of a surface has a less accurate temperature.
double least_side(const Geometry& geometry, PetscInt offset)
{
  const Grid& grid = geometry.grid();
  const Index node = grid.owned().index(offset);
  double volume = 1, longest = 0;
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const double length = geometry.metric().share(axis, node[axis], 0) + geometry.metric().share(axis, node[axis], 1);
    volume *= length;
    longest = std::max(longest, grid.axis(axis).widths[std::min(node[axis], grid.axis(axis).cells() - 1)]);
  }
  return volume / longest;
}

/// A node beyond a surface that gains or loses heat carries the slope on, so the surface counts in its place.
Interval range_within_surfaces(const Model& model, const Instant& when, Vec field)
{
  const ReadView values(field);
  const std::vector<PetscInt> beyond = nodes_in_voids(model.geometry());
  std::vector<bool> is_replaced(values.size());
  std::array<double, 2> ends{-infinity, -infinity};
  const auto count = [&](double value) { ends = {std::max(ends[0], -value), std::max(ends[1], value)}; };
  collectively(model.grid().comm(), [&] {
    for (const Load& load : model.loads().fixed()) {
      if (!load.patch || load.patch->depths.empty()) continue;
      const std::vector<double> surface = surface_temperatures(load, model.grid(), when, values.data());
      for (std::size_t n = 0; n < surface.size(); ++n)
        if (load.is_held || load.patch->weights[n] > 0.5 * least_side(model.geometry(), load.patch->nodes[n]))
          count(surface[n]);
      for (const PetscInt node : load.patch->nodes) is_replaced[node] = std::ranges::binary_search(beyond, node);
    }
  });
  for_solid_runs(model.geometry(), [&](const Index&, std::ptrdiff_t offset, int length) {
    for (std::ptrdiff_t node = offset; node < offset + length; ++node)
      if (!is_replaced[node]) count(values[node]);
  });
  all_reduce<double>(model.grid().comm(), ends, MPI_MAX);
  return {-ends[0], ends[1]};
}

}  // namespace

void evaluate_field(const Geometry& geometry, const Expression& formula, double time, Vec field)
{
  const WriteView values(field);
  RowPoints row(geometry.grid());
  collectively(geometry.grid().comm(), [&] {
    for_solid_runs(geometry, [&](const Index& first, std::ptrdiff_t offset, int count) {
      formula.evaluate(row.nodes(first, count, time), &values[offset]);
    });
  });
}

Handle<Vec> with_voids_blank(const Geometry& geometry, Vec field)
{
  Handle<Vec> copy = geometry.grid().create_vector();
  const ReadView from(field);
  const WriteView to(copy);
  if (geometry.has_voids()) std::ranges::fill(to, std::numeric_limits<double>::quiet_NaN());
  for_solid_runs(geometry, [&](const Index&, std::ptrdiff_t offset, int count) {
    std::copy_n(&from[offset], count, &to[offset]);
  });
  return copy;
}

void copy_restart(const Geometry& geometry, Vec stored, Vec field)
{
  const ReadView from(stored);
  const WriteView to(field);
  const Grid& grid = geometry.grid();
  collectively(grid.comm(), [&] {
    for_solid_runs(geometry, [&](const Index& first, std::ptrdiff_t offset, int count) {
      for (int i = 0; i < count; ++i)
        if (!std::isfinite(to[offset + i] = from[offset + i]))
          throw bad_input("-restart: the file does not fit the case: it has no temperature at ",
                          grid.describe(grid.position(first + along(0, i))), ", which is solid here");
    });
  });
}

Interval range_of(const Geometry& geometry, Vec field)
{
  const ReadView view(field);
  double low = infinity, high = -infinity, nothing = 0;
  for_solid_runs(geometry, [&](const Index&, std::ptrdiff_t offset, int count) {
    const double* values = &view[offset];
#pragma omp simd reduction(min : low) reduction(max : high) reduction(+ : nothing)
    for (int i = 0; i < count; ++i) {
      low = values[i] < low ? values[i] : low;
      high = values[i] > high ? values[i] : high;
      nothing += 0 * values[i];
    }
  });
  std::array<double, 2> ends{-low, high};
  if (nothing != 0) ends.fill(infinity);
  all_reduce<double>(geometry.grid().comm(), ends, MPI_MAX);
  return {-ends[0], ends[1]};
}

Interval range_of(const Model& model, Vec state, const StateTable* counted)
{
  Interval range = range_of(model.geometry(), state);
  if (model.unknowns().is_plain()) return range;
  const ReadView values(state);
  for (std::ptrdiff_t entry = model.unknowns().nodes(); entry < values.size(); ++entry)
    if (!std::isfinite(values[entry])) range = {-infinity, infinity};
    else if (!counted || (*counted)[entry] != 0)
      range = {std::min(range.low, values[entry]), std::max(range.high, values[entry])};
  return {all_min(model.grid().comm(), range.low), all_max(model.grid().comm(), range.high)};
}

Statistics statistics_of(const Balance& balance, Vec field)
{
  const Model& model = balance.model();
  const Statistics nodes = statistics_of(model.geometry(), field);
  if (!model.geometry().has_cuts() || !std::isfinite(nodes.min)) return nodes;
  const auto [low, high] = range_within_surfaces(model, balance.instant(), field);
  return {low, high, nodes.mean};
}

Statistics statistics_of(const Geometry& geometry, Vec field)
{
  const Interval range = range_of(geometry, field);
  const ReadView values(field);
  std::array<double, 2> sums{};
  for_solid_runs(geometry, [&](const Index& first, std::ptrdiff_t offset, int count) {
    const double* volumes = geometry.volumes().line(first[1], first[2], 0, first[0]);
    double volume = 0, excess = 0;
#pragma omp simd reduction(+ : volume, excess)
    for (int i = 0; i < count; ++i) {
      volume += volumes[i];
      excess += volumes[i] * (values[offset + i] - range.low);
    }
    sums[0] += volume;
    sums[1] += excess;
  });
  all_reduce<double>(geometry.grid().comm(), sums, MPI_SUM);
  return {range.low, range.high, range.low + sums[1] / sums[0]};
}

Named<Statistics> region_statistics(const Model& model, Vec field)
{
  const std::vector<Region>& regions = model.problem().regions;
  const Geometry& geometry = model.geometry();
  MPI_Comm comm = model.grid().comm();
  const ReadView values(field);
  // For each region: the extremes of the nodes within it, then of all that have a share in it.
  std::vector<double> ends(4 * regions.size(), -infinity), sums(2 * regions.size());
  const auto count = [&](const Patch& patch, std::size_t place) {
    for (const PetscInt node : patch.nodes) {
      ends[place] = std::max(ends[place], -values[node]);
      ends[place + 1] = std::max(ends[place + 1], values[node]);
    }
  };
  collectively(comm, [&] {
    for (std::size_t r = 0; r < regions.size(); ++r) {
      if (regions[r].is_void) continue;
      const bool is_cut = geometry.has_cuts() && !is_flat(regions[r], model.grid().dimension());
      const Patch inner = is_cut || regions[r].temperature ? inner_patch(geometry, model.problem(), r) : Patch();
      const Patch patch = regions[r].temperature && !is_cut ? inner : region_patch(geometry, model.problem(), r);
      count(inner, 4 * r);
      count(patch, 4 * r + 2);
      for (std::size_t n = 0; n < patch.size(); ++n) {
        sums[2 * r] += patch.weights[n];
        sums[2 * r + 1] += patch.weights[n] * values[patch.nodes[n]];
      }
    }
  });
  all_reduce<double>(comm, ends, MPI_MAX);
  all_reduce<double>(comm, sums, MPI_SUM);
  Named<Statistics> figures;
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const std::size_t place = 4 * r + (ends[4 * r] == -infinity ? 2 : 0);
    const double low = -ends[place], high = ends[place + 1];
    if (!(sums[2 * r] > 0 && low <= high)) continue;
    const double mean = regions[r].temperature
                            ? std::clamp(sums[2 * r + 1] / sums[2 * r], low, high)
                            : std::clamp(sums[2 * r + 1] / sums[2 * r], -ends[4 * r + 2], ends[4 * r + 3]);
    figures.push_back({regions[r].name, {std::min(low, mean), std::max(high, mean), mean}});
  }
  return figures;
}

ErrorNorms error_norms(const Geometry& geometry, const Expression& exact, double time, Vec field)
{
  const Grid& grid = geometry.grid();
  const auto copies = [&](int axis, int node) {
    return grid.axis(axis).unknowns() < grid.axis(axis).nodes() && node == 0 ? 2.0 : 1.0;
  };
  const ReadView values(field);
  RowPoints row(grid);
  std::vector<double> expected(grid.owned().extent(0));
  std::array<double, 2> sums{};
  double largest = 0;
  collectively(grid.comm(), [&] {
    for_solid_runs(geometry, [&](const Index& first, std::ptrdiff_t offset, int count) {
      exact.evaluate(row.nodes(first, count, time), expected.data());
      const double rows = copies(1, first[1]) * copies(2, first[2]);
      for (int i = 0; i < count; ++i) {
        const double error = values[offset + i] - expected[i], weight = rows * copies(0, first[0] + i);
        sums[0] += weight;
        sums[1] += weight * error * error;
        largest = std::max(largest, std::abs(error));
      }
    });
  });
  all_reduce<double>(grid.comm(), sums, MPI_SUM);
  return {std::sqrt(sums[1] / sums[0]), all_max(grid.comm(), largest)};
}

}  // namespace calor
