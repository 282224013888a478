// Loops over this rank's rows: threaded, and fused so that several passes read memory once.
#pragma once

#include <functional>
#include <span>

#include "grid/partition.hpp"

namespace calor {

using RowWork = std::function<void(int j, int k)>;

/// One pass over the rows. Its result must not depend on their order, and it must not throw.
struct Pass {
  RowWork work;
  std::function<void()> update_halo;   ///< of what it reads from neighbouring nodes, if it does
  std::function<void()> start_halo{};  ///< begins that, so that rows which read no halo can be done meanwhile
};

/// Collective. Has the effect of running the passes in turn, whatever the ranks and threads.
///
/// Each pass follows the one before it by `reach` rows and planes, as a wavefront that stays in cache. Near a cut
/// between ranks or threads a pass must wait for the other side, so the wavefront covers a trapezoid that narrows by
/// `reach` with each pass. The rim that this leaves is finished pass by pass, with a halo exchange for each,
/// which is under way while the rim's inner rows are done.
void sweep(const Partition& partition, const Index& reach, std::span<const Pass> passes);

/// One pass, with no exchange.
void parallel_rows(const Box& box, const RowWork& work);

/// The same, a thread's whole share at a time.
void parallel_parts(const Box& box, const std::function<void(const Box&)>& work);

/// Below this many nodes, waking the threads costs more than they save.
inline constexpr std::ptrdiff_t threaded_from = 60000;
int threads_for(std::ptrdiff_t nodes);

/// A sum to which each thread adds without waiting for the others.
class ThreadSum {
public:
  ThreadSum();
  void add(double value);
  [[nodiscard]] double total() const;

private:
  struct alignas(64) Slot {
    double value = 0;
  };
  std::vector<Slot> slots_;
};

}  // namespace calor
