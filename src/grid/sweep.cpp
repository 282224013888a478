#include "grid/sweep.hpp"

#include <omp.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace calor {
namespace {

/// A field that decays to nothing passes through subnormal numbers, which many processors handle a hundred times
/// slower.
class FlushSubnormals {
#ifdef __SSE__
public:
  FlushSubnormals() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
  ~FlushSubnormals() { _MM_SET_FLUSH_ZERO_MODE(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

private:
  unsigned saved_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

/// Calls `work(part)` for `parts` parts, on as many threads.
template <class Work>
void in_parallel(int parts, const Work& work)
{
  const auto run = [&](int part) {
    [[maybe_unused]] const FlushSubnormals flush;
    work(part);
  };
  if (parts == 1) return run(0);
#pragma omp parallel for schedule(static, 1)
  for (int part = 0; part < parts; ++part) run(part);
}

Box share_of(const Box& box, int part, int parts)
{
  const int axis = box.extent(2) >= std::min(box.extent(1), 8 * parts) ? 2 : 1;
  const auto cut = [&](int n) { return box.low[axis] + int(std::int64_t(box.extent(axis)) * n / parts); };
  return box.with(axis, cut(part), cut(part + 1));
}

/// The rows of `outer` that are not in `hole`, which is empty or lies within it.
void for_rows_between(const Box& outer, const Box& hole, const RowWork& work)
{
  if (hole.empty()) return outer.for_rows(work);
  const Box middle = outer.with(2, hole.low[2], hole.high[2]);
  outer.with(2, outer.low[2], hole.low[2]).for_rows(work);
  middle.with(1, outer.low[1], hole.low[1]).for_rows(work);
  middle.with(1, hole.high[1], outer.high[1]).for_rows(work);
  outer.with(2, hole.high[2], outer.high[2]).for_rows(work);
}

/// This rank's rows that read no halo.
Box rows_without_halo(const Partition& partition, const Index& reach)
{
  Box box = partition.owned();
  for (int axis = 1; axis < 3; ++axis) {
    if (box.low[axis] > 0 || partition.periodic[axis]) box.low[axis] += reach[axis];
    if (box.high[axis] < partition.nodes(axis) || partition.periodic[axis]) box.high[axis] -= reach[axis];
  }
  return partition.is_split(0) ? Box{} : box;
}

/// One thread's rows, and which of them each pass can do without word from the other threads and ranks.
class Trapezoid {
public:
  Trapezoid(const Partition& partition, const Index& reach, int part, int parts)
      : box_(share_of(partition.owned(), part, parts)), reach_(reach), rows_are_cut_(partition.is_split(0))
  {
    for (int axis = 1; axis < 3; ++axis) {
      if (box_.low[axis] > 0 || partition.periodic[axis]) narrowing_.low[axis] = reach[axis];
      if (box_.high[axis] < partition.nodes(axis) || partition.periodic[axis]) narrowing_.high[axis] = reach[axis];
    }
  }

  void run_wavefront(std::span<const Pass> passes) const
  {
    const int count = int(passes.size()), height = tile_height(count);
    const Index end = box_.high + Index{0, (count - 1) * reach_[1], (count - 1) * reach_[2]};
    std::vector<Box> cores;
    for (int pass = 0; pass < count; ++pass) cores.push_back(core(pass));
    for (int tile = box_.low[1]; tile < end[1]; tile += height)
      for (int front = box_.low[2]; front < end[2]; ++front)
        for (int pass = 0; pass < count; ++pass) {
          const int j = tile - pass * reach_[1], k = front - pass * reach_[2];
          cores[pass].overlap(box_.with(1, j, j + height).with(2, k, k + 1)).for_rows(passes[pass].work);
        }
  }

  /// The part of the rim that lies within `inner`, or the rest of it.
  void run_rim(int pass, const RowWork& work, const Box& inner, bool within) const
  {
    if (within) for_rows_between(box_.overlap(inner), core(pass), work);
    else for_rows_between(box_, box_.overlap(inner), work);
  }

private:
  [[nodiscard]] Box core(int pass) const
  {
    if (rows_are_cut_ && pass > 0) return {};
    Box box = box_;
    for (int axis = 1; axis < 3; ++axis)
      box = box.with(axis, box.low[axis] + pass * narrowing_.low[axis], box.high[axis] - pass * narrowing_.high[axis]);
    return box;
  }

  /// As many rows as keep the planes under the wavefront in a second-level cache.
  [[nodiscard]] int tile_height(int passes) const
  {
    constexpr std::ptrdiff_t cached_nodes = 80000;
    const std::ptrdiff_t planes = reach_[2] ? (passes + 1) * reach_[2] + 1 : 8;
    return int(std::max<std::ptrdiff_t>(cached_nodes / (planes * std::max(box_.extent(0), 1)), reach_[2] ? 16 : 1));
  }

  Box box_, narrowing_;
  Index reach_;
  bool rows_are_cut_;
};

}  // namespace

void sweep(const Partition& partition, const Index& reach, std::span<const Pass> passes)
{
  if (partition.owned().empty() || passes.empty()) return;
  const int parts = threads_for(partition.owned().size());
  const auto trapezoid = [&](int part) { return Trapezoid(partition, reach, part, parts); };
  if (passes[0].update_halo) passes[0].update_halo();
  in_parallel(parts, [&](int part) { trapezoid(part).run_wavefront(passes); });
  const Box inner = rows_without_halo(partition, reach);
  for (int pass = 1; pass < int(passes.size()); ++pass) {
    const Pass& one = passes[pass];
    if (one.start_halo) one.start_halo();
    if (!inner.empty()) in_parallel(parts, [&](int part) { trapezoid(part).run_rim(pass, one.work, inner, true); });
    if (one.update_halo) one.update_halo();
    if (inner != partition.owned())
      in_parallel(parts, [&](int part) { trapezoid(part).run_rim(pass, one.work, inner, false); });
  }
}

int threads_for(std::ptrdiff_t nodes) { return nodes < threaded_from ? 1 : omp_get_max_threads(); }

void parallel_parts(const Box& box, const std::function<void(const Box&)>& work)
{
  const int parts = threads_for(box.size());
  in_parallel(parts, [&](int part) { work(share_of(box, part, parts)); });
}

void parallel_rows(const Box& box, const RowWork& work)
{
  parallel_parts(box, [&](const Box& part) { part.for_rows(work); });
}

ThreadSum::ThreadSum() : slots_(omp_get_max_threads()) {}

void ThreadSum::add(double value) { slots_[omp_get_thread_num()].value += value; }

double ThreadSum::total() const
{
  double sum = 0;
  for (const Slot& slot : slots_) sum += slot.value;
  return sum;
}

}  // namespace calor
