#include "operator/bodies.hpp"

#include <map>

#include "support/case.hpp"

namespace calor::test {
namespace {

/// Nodes and links that are there at random, the same on any number of ranks.
struct RandomNetwork {
  Partition partition;
  std::vector<Index> offsets;
  double linked;
  int seed;

  [[nodiscard]] Index wrapped(Index node) const
  {
    for (int axis = 0; axis < 3; ++axis)
      if (partition.periodic[axis]) node[axis] = (node[axis] + partition.nodes(axis)) % partition.nodes(axis);
    return node;
  }
  [[nodiscard]] double chance(const Index& node, int kind) const
  {
    const std::array<int, 3> key{int(partition.whole().offset(wrapped(node))), seed, kind};
    return double(hash_bytes(key.data(), sizeof key) >> 11) * 0x1p-53;
  }
  [[nodiscard]] bool is_solid(const Index& node) const
  {
    return partition.whole().contains(wrapped(node)) && chance(node, 0) < 0.7;
  }
  [[nodiscard]] bool conducts(const Index& node, int link) const
  {
    const Index other = node + offsets[link];
    return is_solid(node) && is_solid(other) && chance(link % 2 ? node : other, 1 + link / 2) < linked;
  }

  template <class Value>
  [[nodiscard]] RowTable<double> table(int components, int filled, Value value) const
  {
    const Box box = partition.owned();
    return {box, components,
            [](int j, int k, RowKey& key) {
              key = {j, k};
            },
            [&](int j, int k, RowTable<double>::Lines lines) {
              for (int n = 0; n < filled; ++n)
                for (int i = 0; i < box.extent(0); ++i) lines[n][i] = value(Index{box.low[0] + i, j, k}, n);
            }};
  }
};

struct Flooded {
  int body = -1;
  Index period{};
};

TEST(Bodies, AgreeWithAFloodFill)
{
  const Index nodes{11, 7, 6};
  const int ranks = size_of(PETSC_COMM_WORLD);
  int wrapping = 0, ending = 0;
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    std::vector<Index> forward{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, offsets;
    if (seed % 2) forward.insert(forward.end(), {{1, 1, 0}, {-1, 1, 0}, {1, 0, 1}, {-1, 0, 1}, {0, 1, 1}, {0, -1, 1}});
    for (const Index& offset : forward) offsets.insert(offsets.end(), {-offset, offset});
    const RandomNetwork net{make_partition(PETSC_COMM_WORLD, nodes, Index{1, 1, 1} + along(seed % 3, ranks - 1),
                                           {seed >= 3, seed >= 6, seed >= 8}),
                            offsets, seed % 2 ? 0.18 : 0.55, seed};
    const Box whole = net.partition.whole(), box = net.partition.owned();
    const int links = int(offsets.size());

    std::vector<Flooded> flooded(whole.size());
    std::vector<std::array<bool, 3>> wraps;
    std::vector<double> sizes;
    whole.for_each([&](const Index& start) {
      if (!net.is_solid(start) || flooded[whole.offset(start)].body >= 0) return;
      flooded[whole.offset(start)].body = int(sizes.size());
      sizes.push_back(0);
      wraps.emplace_back();
      for (std::vector<Index> front{start}; !front.empty(); ++sizes.back()) {
        const Index node = front.back();
        front.pop_back();
        for (int n = 0; n < links; ++n) {
          if (!net.conducts(node, n)) continue;
          const Index period = flooded[whole.offset(node)].period + period_of(net.partition, node + offsets[n]);
          Flooded& next = flooded[whole.offset(net.wrapped(node + offsets[n]))];
          if (next.body < 0) {
            next = {int(sizes.size()) - 1, period};
            front.push_back(net.wrapped(node + offsets[n]));
          }
          for (int axis = 0; axis < 3; ++axis) wraps.back()[axis] |= next.period[axis] != period[axis];
        }
      }
    });

    const Bodies bodies(
        {net.partition, offsets, net.table(links + 2, links, [&](auto node, int n) { return net.conducts(node, n); })},
        net.table(1, 1, [&](auto node, int) { return net.is_solid(node); }));
    EXPECT_EQ(bodies.sum([](int) { return 1; }), double(sizes.size()));
    std::vector<double> found(bodies.count());
    for (const Bodies::Run& run : bodies.runs()) found[bodies.body_of(run)] += run.count;
    bodies.combine(found, MPI_SUM);
    std::map<int, Flooded> first_seen;
    for (const Bodies::Run& run : bodies.runs()) {
      const Flooded& expected = flooded[whole.offset(box.index(run.first))];
      const int body = bodies.body_at(run.first + run.count - 1);
      const Flooded match{expected.body, expected.period + -bodies.period_of(run)};
      const Flooded& first = first_seen.try_emplace(body, match).first->second;
      EXPECT_EQ(first.body, expected.body);
      EXPECT_EQ(found[body], sizes[expected.body]);
      for (int axis = 0; axis < 3; ++axis) {
        EXPECT_EQ(bodies.wraps(body, axis), wraps[expected.body][axis]);
        EXPECT_TRUE(bodies.wraps(body, axis) || first.period[axis] == match.period[axis]);
      }
    }
    for (const auto& one : wraps) ++(one[0] ? wrapping : ending);
  }
  EXPECT_GT(wrapping, 0);
  EXPECT_GT(ending, 100);
}

}  // namespace
}  // namespace calor::test
