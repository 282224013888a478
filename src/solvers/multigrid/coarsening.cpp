#include "solvers/multigrid/coarsening.hpp"

#include <cmath>
#include <limits>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// Cells up to this much wider than the thinnest are merged with them.
constexpr double tolerance = 1.45;

/// The geometric mean, over a lattice of sample nodes, of each axis's conductivity over that of x.
std::array<double, 3> anisotropy(const Grid& grid, const Stencil<double>& stencil)
{
  Index stride{};
  Box samples;
  for (int axis = 0; axis < 3; ++axis) {
    const int step = stride[axis] = 1 + grid.axis(axis).cells() / 16;
    samples =
        samples.with(axis, (grid.owned().low[axis] + step - 1) / step, (grid.owned().high[axis] + step - 1) / step);
  }
  std::array<double, 3> sums{};  // the count, then the logarithms for y and z
  samples.for_each([&](const Index& sample) {
    const Index node{sample[0] * stride[0], sample[1] * stride[1], sample[2] * stride[2]};
    std::array<double, 3> strength{1, 1, 1};
    for (int axis = 0; axis < grid.dimension(); ++axis) {
      const Axis& line = grid.axis(axis);
      double conductance = 0, length = 0;
      for (int side = 0; side < 2; ++side) {
        const double width = line.has_cell(node[axis] - 1 + side) ? line.widths[line.wrap(node[axis] - 1 + side)] : 0;
        conductance = std::max(conductance, stencil.terms().at(node, 2 * axis + side) * width);
        length += width;
      }
      strength[axis] = conductance * length;
    }
    if (std::ranges::min(strength) <= 0) return;
    sums[0] += 1;
    for (int axis = 1; axis < grid.dimension(); ++axis) sums[axis] += std::log(strength[axis] / strength[0]);
  });
  all_reduce<double>(grid.comm(), sums, MPI_SUM);
  // Rounded to powers of 2, so that the noise of material jumps and of the sum's order drops out.
  const auto mean = [&](int axis) {
    return std::exp2(std::round(sums[axis] / std::max(sums[0], 1.0) / std::log(2.0)));
  };
  return {1, mean(1), mean(2)};
}

/// The set of nodes, no two adjacent, with the largest total `gain` is dropped.
std::vector<int> choose_kept(const std::vector<double>& gain)
{
  const int count = int(gain.size());
  std::vector<double> best(count + 2);  // from each node to the end
  for (int node = count - 1; node >= 0; --node) best[node] = std::max(best[node + 1], gain[node] + best[node + 2]);
  std::vector<int> kept;
  for (int node = 0; node < count; ++node) {
    if (gain[node] > 0 && gain[node] + best[node + 2] >= best[node + 1] - 1e-6 * gain[node]) ++node;
    if (node < count) kept.push_back(node);
  }
  return kept;
}

int occupied_slices(const std::vector<int>& cuts)
{
  int count = 0;
  for (std::size_t slice = 1; slice < cuts.size(); ++slice) count += cuts[slice] > cuts[slice - 1];
  return count;
}

bool is_balanced(const std::vector<int>& cuts, int slices)
{
  for (std::size_t slice = 1; slices > 1 && slice < cuts.size(); ++slice) {
    const int thickness = cuts[slice] - cuts[slice - 1];
    if (thickness == 1 || thickness > 2 * (cuts.back() / slices)) return false;
  }
  return occupied_slices(cuts) == slices && cuts[1] > 0;
}

}  // namespace

Coarsening::Coarsening(const Grid& grid, const Stencil<double>& stencil)
{
  const std::array<double, 3> conductivity = anisotropy(grid, stencil);
  for (int axis = 0; axis < 3; ++axis) {
    for (const double width : grid.axis(axis).widths) widths_[axis].push_back(width / std::sqrt(conductivity[axis]));
    widths_[axis].resize(grid.axis(axis).unknowns());
    if (!grid.axis(axis).periodic) widths_[axis].back() = infinity;
  }
}

KeptNodes Coarsening::next(const Partition& partition)
{
  double thinnest = infinity;
  for (const std::vector<double>& widths : widths_)
    if (widths.size() > 1) thinnest = std::min(thinnest, std::ranges::min(widths));
  threshold_ = std::max(2 * threshold_, tolerance * thinnest);

  KeptNodes kept;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double> widths = std::exchange(widths_[axis], {});
    const int count = int(widths.size());
    // The last node stays, so that faces keep their place, until the axis is down to two.
    const int end = partition.periodic[axis] || count == 2 ? count : count - 1;
    std::vector<double> gain(count);
    for (int node = 1; node < end; ++node) {
      const int slice = partition.slice_of(axis, node);
      const bool alone = partition.cuts[axis][slice + 1] - partition.cuts[axis][slice] == 1;
      if (!alone && std::min(widths[node - 1], widths[node]) <= threshold_)
        gain[node] = threshold_ / widths[node - 1] + threshold_ / widths[node];
    }
    kept[axis] = choose_kept(gain);
    for (std::size_t n = 0; n < kept[axis].size(); ++n) {
      const int node = kept[axis][n], next = n + 1 < kept[axis].size() ? kept[axis][n + 1] : count;
      widths_[axis].push_back(widths[node] + (next - node == 2 ? widths[node + 1] : 0));
    }
  }
  return kept;
}

Partition coarsened(const Partition& fine, int axis, const std::vector<int>& kept)
{
  Partition coarse = fine;
  for (int& cut : coarse.cuts[axis]) cut = int(std::ranges::lower_bound(kept, cut) - kept.begin());
  return coarse;
}

Partition agglomerated(const Partition& partition, bool onto_one)
{
  // Below these a message takes longer than the work that it shares out.
  constexpr int thinnest = 4, smallest = 2000;
  Index slices{};
  for (int axis = 0; axis < 3; ++axis)
    slices[axis] =
        onto_one ? 1 : std::clamp(partition.nodes(axis) / thinnest, 1, occupied_slices(partition.cuts[axis]));
  while (std::ranges::max(slices) > 1 && partition.whole().size() / Box{{}, slices}.size() < smallest) {
    int& most = *std::ranges::max_element(slices);
    most = (most + 1) / 2;
  }
  Partition result = partition;
  for (int axis = 0; axis < 3; ++axis) {
    if (is_balanced(partition.cuts[axis], slices[axis])) continue;
    // Spread over the ranks that are there, so that nodes move only a short way.
    const std::int64_t all = partition.slices(axis);
    for (int cut = 0; cut <= all; ++cut)
      result.cuts[axis][cut] =
          int((cut * std::int64_t(slices[axis]) + all - 1) / all * partition.nodes(axis) / slices[axis]);
  }
  return result;
}

}  // namespace calor
