#include "solvers/multigrid/coarsening.hpp"

#include <cmath>
#include <limits>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// Cells up to this much wider than the thinnest are merged with them.
constexpr double tolerance = 1.45;

/// Each axis's conductivity at a node, up to a common factor; 1 for an absent axis.
Anisotropy conductivities_at(const Grid& grid, const Stencil<double>& stencil, const Index& node)
{
  std::array<std::array<double, 3>, 3> towards{};
  for (int link = 0; link < stencil.link_count(); ++link)
    for (int axis = 0; axis < 3; ++axis)
      towards[axis][stencil.offsets()[link][axis] + 1] += stencil.terms().at(node, link);
  Anisotropy result{1, 1, 1};
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const auto width = [&](int cell) { return line.has_cell(cell) ? line.widths[line.wrap(cell)] : 0; };
    const double below = width(node[axis] - 1), above = width(node[axis]);
    result[axis] = std::max(towards[axis][0] * below, towards[axis][2] * above) * (below + above);
  }
  return result;
}

/// Bit n says that axis n conducts nearly as well as any.
int strong_axes(const Anisotropy& conductivities, int dimension)
{
  const double best = *std::max_element(conductivities.begin(), conductivities.begin() + dimension);
  int bits = 0;
  for (int axis = 0; axis < dimension; ++axis) bits |= int(30 * conductivities[axis] > best) << axis;
  return bits;
}

/// Sums for a geometric mean: the count, then the binary logarithms for y and z.
using LogSums = std::array<double, 3>;

int sample_stride(const Grid& grid, int axis) { return 1 + grid.axis(axis).cells() / 16; }

/// This rank's sample nodes, over the strides.
Box samples_of(const Grid& grid)
{
  Box samples;
  for (int axis = 0; axis < 3; ++axis) {
    const int step = sample_stride(grid, axis);
    samples =
        samples.with(axis, (grid.owned().low[axis] + step - 1) / step, (grid.owned().high[axis] + step - 1) / step);
  }
  return samples;
}

/// Over a lattice of sample nodes: first for all of them, then for those with each set of strong axes.
std::array<LogSums, 8> sample_anisotropy(const Grid& grid, const Stencil<double>& stencil)
{
  const int dimension = grid.dimension();
  const Index stride{sample_stride(grid, 0), sample_stride(grid, 1), sample_stride(grid, 2)};
  std::array<LogSums, 8> sums{};
  const auto add = [&](int kind, const Anisotropy& k) {
    sums[kind][0] += 1;
    for (int axis = 1; axis < dimension; ++axis) sums[kind][axis] += std::log2(k[axis] / k[0]);
  };
  samples_of(grid).for_each([&](const Index& sample) {
    const Index node{sample[0] * stride[0], sample[1] * stride[1], sample[2] * stride[2]};
    Anisotropy k = conductivities_at(grid, stencil, node);
    if (std::ranges::min(k) <= 0) return;
    add(0, k);
    // The tip of a grain looks orthotropic, but its neighbours do not.
    if (strong_axes(k, dimension) != (1 << dimension) - 1)
      Box{node, node + Index{1, 1, 1}}.grown({1, 1, 1}).overlap(grid.owned()).for_each([&](const Index& near) {
        const Anisotropy other = conductivities_at(grid, stencil, near);
        for (int axis = 0; axis < dimension; ++axis) k[axis] = std::max(k[axis], other[axis]);
      });
    add(strong_axes(k, dimension), k);
  });
  all_reduce<double>(grid.comm(), {sums.front().data(), 3 * sums.size()}, MPI_SUM);
  return sums;
}

/// Collective. The planes at which, on several lines of samples, the strong axes change. A node on such a plane has
/// those of both sides.
std::vector<int> find_borders(const Grid& grid, const Stencil<double>& stencil, int axis)
{
  const Box& owned = grid.owned();
  std::vector<int> changes(grid.partition().nodes(axis));
  samples_of(grid).with(axis, owned.low[axis], owned.high[axis]).for_each([&](Index node) {
    for (int other = 0; other < 3; ++other) node[other] *= other == axis ? 1 : sample_stride(grid, other);
    const auto strong_at = [&](int step) {
      const Index near = node + along(axis, step);
      return strong_axes(conductivities_at(grid, stencil, owned.contains(near) ? near : node), grid.dimension());
    };
    const int before = strong_at(-1), after = strong_at(1);
    changes[node[axis]] += before != after;
  });
  all_reduce<int>(grid.comm(), changes, MPI_SUM);
  // A border shows at the nodes on either side of it too. A curved or slanted one shows nearly everywhere.
  const int most = std::ranges::max(changes), count = int(changes.size());
  std::vector<int> borders;
  for (int node = 0; node < count; ++node)
    if (4 * changes[node] > most) borders.push_back(node);
  return 3 * std::ssize(borders) > count ? std::vector<int>() : borders;
}

/// The set of nodes, no two adjacent, with the largest total `benefit` is dropped.
std::vector<int> choose_kept(const std::vector<double>& benefit)
{
  const int count = int(benefit.size());
  std::vector<double> best(count + 2);  // from each node to the end
  for (int node = count - 1; node >= 0; --node) best[node] = std::max(best[node + 1], benefit[node] + best[node + 2]);
  std::vector<int> kept;
  for (int node = 0; node < count; ++node) {
    if (benefit[node] > 0 && benefit[node] + best[node + 2] >= best[node + 1] - 1e-6 * benefit[node]) ++node;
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

Anisotropies find_anisotropies(const Grid& grid, const Stencil<double>& stencil)
{
  // Rounded to powers of 2, so that the noise of material jumps and of the sum's order drops out.
  const auto mean_of = [](const LogSums& sums) {
    const auto mean = [&](int axis) { return std::exp2(std::round(sums[axis] / std::max(sums[0], 1.0))); };
    return Anisotropy{1, mean(1), mean(2)};
  };
  const std::array<LogSums, 8> sums = sample_anisotropy(grid, stencil);
  const Anisotropy overall = mean_of(sums[0]);
  std::vector<Anisotropy> kinds;
  double misfit = 1;
  for (std::size_t kind = 1; kind < sums.size(); ++kind) {
    if (sums[kind][0] < std::max(0.01 * sums[0][0], 2.0)) continue;
    const Anisotropy& own = kinds.emplace_back(mean_of(sums[kind]));
    const auto [least, most] = std::minmax({1.0, own[1] / overall[1], own[2] / overall[2]});
    misfit = std::max(misfit, most / least);
  }
  // Below this, the iterations that several coarsenings save do not pay for them.
  if (kinds.size() < 2 || misfit < 50) return {{overall}, {}};
  Anisotropies found{kinds, {}};
  for (int axis = 0; axis < grid.dimension(); ++axis) found.borders[axis] = find_borders(grid, stencil, axis);
  return found;
}

Coarsening::Coarsening(const Grid& grid, const Anisotropy& conductivity, const std::array<std::vector<int>, 3>& borders)
{
  for (int axis = 0; axis < 3; ++axis) {
    for (const double width : grid.axis(axis).widths) widths_[axis].push_back(width / std::sqrt(conductivity[axis]));
    widths_[axis].resize(grid.axis(axis).unknowns());
    if (!grid.axis(axis).periodic) widths_[axis].back() = infinity;
    const std::vector<double>& widths = widths_[axis];
    if (widths.size() > 1) even_from_ = std::max(even_from_, std::ranges::min(widths));

    std::vector<double>& distance = to_border_[axis];
    distance.assign(widths.size(), infinity);
    for (const int node : borders[axis]) distance[node] = 0;
    for (std::size_t n = 1; n < widths.size(); ++n)
      distance[n] = std::min(distance[n], distance[n - 1] + widths[n - 1]);
    for (std::size_t n = widths.size() - 1; n-- > 0;) distance[n] = std::min(distance[n], distance[n + 1] + widths[n]);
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
    std::vector<double> benefit(count);
    for (int node = 1; node < end; ++node) {
      const int slice = partition.slice_of(axis, node);
      const bool alone = partition.cuts[axis][slice + 1] - partition.cuts[axis][slice] == 1;
      const bool near_border =
          threshold_ < even_from_ && widths[node - 1] + widths[node] > 1.5 * to_border_[axis][node];
      if (!alone && !near_border && std::min(widths[node - 1], widths[node]) <= threshold_)
        benefit[node] = threshold_ / widths[node - 1] + threshold_ / widths[node];
    }
    kept[axis] = choose_kept(benefit);
    for (std::size_t n = 0; n < kept[axis].size(); ++n) {
      const int node = kept[axis][n], next = n + 1 < kept[axis].size() ? kept[axis][n + 1] : count;
      widths_[axis].push_back(widths[node] + (next - node == 2 ? widths[node + 1] : 0));
      to_border_[axis][n] = to_border_[axis][node];
    }
  }
  return kept;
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
