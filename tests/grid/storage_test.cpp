// Halos, tables of rows, and fused sweeps.
#include <omp.h>

#include "grid/field.hpp"
#include "grid/row_table.hpp"
#include "grid/sweep.hpp"
#include "support/case.hpp"

namespace calor::test {
namespace {

/// Every way to cut along one axis, with periodic x and z.
std::vector<Partition> partitions_of(const Index& nodes)
{
  std::vector<Partition> all;
  for (int axis = 0; axis < 3; ++axis)
    all.push_back(make_partition(PETSC_COMM_WORLD, nodes, Index{1, 1, 1} + along(axis, size_of(PETSC_COMM_WORLD) - 1),
                                 {axis == 0, false, true}));
  return all;
}

double label_of(const Partition& partition, Index node)
{
  for (int axis = 0; axis < 3; ++axis)
    if (partition.periodic[axis]) node[axis] = (node[axis] + partition.nodes(axis)) % partition.nodes(axis);
  return partition.whole().contains(node) ? double(1 + partition.whole().offset(node)) : 0;
}

TEST(Field, TheHaloHoldsTheNeighboursCornersIncluded)
{
  for (const Partition& partition : partitions_of({9, 7, 8})) {
    Field<double> field(partition, {2, 2, 2});
    partition.owned().for_each([&](const Index& node) { field[node] = label_of(partition, node); });
    field.update_halo();
    int wrong = 0;
    partition.owned().grown({2, 2, 2}).for_each(
        [&](const Index& node) { wrong += field[node] != label_of(partition, node); });
    EXPECT_EQ(wrong, 0);
  }
}

TEST(RowTable, StoresEachDistinctRowOnce)
{
  int filled = 0;
  const RowTable<double> table(
      {{}, {5, 40, 30}}, 2,
      [](int j, int k, RowKey& key) {
        key = {j % 2, k % 3};
      },
      [&](int j, int, auto lines) {
        ++filled;
        lines[1][3] = j % 2;
      });
  EXPECT_EQ(filled, 6);
  EXPECT_EQ(table.distinct_rows(), 2);
  EXPECT_EQ(table.at({3, 7, 29}, 1), 1);
  EXPECT_EQ(table.at({3, 41, 0}, 1), 0);
  EXPECT_EQ(table.sum(1), 600);
}

TEST(RowTable, ThreadsFillWhatOneWouldAndPassOnAnError)
{
  const Box box{{}, {50, 40, 60}};
  const auto value = [](int i, int j, int k) { return i + 100.0 * (j % 39) + 1e4 * k; };
  const auto describe = [](int j, int k, RowKey& key) { key = {j % 39, k}; };
  const auto fill = [&, scratch = std::vector<double>(50)](int j, int k, RowTable<double>::Lines lines) mutable {
    for (int i = 0; i < 50; ++i) scratch[i] = value(i, j, k);
    for (double* line : lines)
      if (line) std::ranges::copy(scratch, line);
  };
  omp_set_num_threads(2);
  const auto table =
      RowTable<double>::threaded(box, 2, describe, fill, nullptr, [](int, int k) { return k % 2 ? 3 : 1; });
  int wrong = 0;
  box.for_each([&](const Index& at) {
    wrong += table.at(at, 0) != value(at[0], at[1], at[2]) || table.at(at, 1) != at[2] % 2 * table.at(at, 0);
  });
  EXPECT_EQ(wrong, 0);
  EXPECT_EQ(table.distinct_rows(), 1 + 39 * 60);
  const auto failing = [](int, int k, RowTable<double>::Lines) {
    if (k % 40 == 10) throw bad_input("plane ", k);
  };
  EXPECT_THAT(refusal_of([&] { RowTable<double>::threaded(box, 1, {}, failing); }), testing::HasSubstr("plane 10"));
  omp_set_num_threads(1);
}

TEST(RowTable, GainsAHaloAndMovesBetweenPartitions)
{
  const std::vector<Partition> partitions = partitions_of({9, 7, 8});
  for (const Partition& partition : partitions) {
    const Box box = partition.owned();
    const RowTable<double> table(
        box, 1,
        [](int j, int k, RowKey& key) {
          key = {j, k};
        },
        [&](int j, int k, auto lines) {
          for (int i = 0; i < box.extent(0); ++i) lines[0][i] = label_of(partition, {box.low[0] + i, j, k});
        });
    const RowTable<double> wide = table.with_halo(partition, {1, 1, 1}),
                           moved = table.redistributed(partition, partitions[1]);
    int wrong = 0;
    box.grown({1, 1, 1}).for_each([&](const Index& node) { wrong += wide.at(node) != label_of(partition, node); });
    partitions[1].owned().for_each([&](const Index& node) { wrong += moved.at(node) != label_of(partition, node); });
    EXPECT_EQ(wrong, 0);
  }
}

TEST(Sweep, EqualsItsPassesOneAfterAnother)
{
  for (const Partition& partition : partitions_of({70, 45, 40})) {
    const Box box = partition.owned();
    const auto run = [&](bool fused) {
      std::array<Field<float>, 2> fields{{{partition, {1, 1, 1}}, {partition, {1, 1, 1}}}};
      box.for_each([&](const Index& node) { fields[0][node] = float(int(label_of(partition, node)) % 7); });
      std::vector<Pass> passes;
      for (int pass = 0; pass < 5; ++pass) {
        Field<float>* from = &fields[pass % 2];
        const auto work = [from, to = &fields[1 - pass % 2], &box](int j, int k) {
          for (int i = 0; i < box.extent(0); ++i)
            to->row(j, k)[i] =
                from->row(j - 1, k + 1)[i - 1] + 2 * from->row(j + 1, k - 1)[i + 1] - from->row(j + 1, k + 1)[i];
        };
        passes.push_back({work, [from] { from->update_halo(); }, [from] { from->start_halo(); }});
      }
      omp_set_num_threads(fused ? 2 : 1);
      if (fused) sweep(partition, {1, 1, 1}, passes);
      for (std::size_t n = 0; !fused && n < passes.size(); ++n) sweep(partition, {1, 1, 1}, {&passes[n], 1});
      return std::move(fields[1]);
    };
    const Field<float> fused = run(true), plain = run(false);
    int wrong = 0;
    box.for_each([&](const Index& node) { wrong += fused[node] != plain[node]; });
    EXPECT_EQ(wrong, 0);
  }
}

}  // namespace
}  // namespace calor::test
