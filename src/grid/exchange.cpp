#include "grid/exchange.hpp"

#include <cassert>
#include <utility>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Two parcels may pass between the same ranks; MPI keeps their order, so one tag serves.
constexpr int tag = 7411;

std::vector<Parcel> owners_of(const Box& box, const Partition& partition)
{
  std::vector<Parcel> parcels;
  if (box.empty()) return parcels;
  Box slices;
  for (int axis = 0; axis < 3; ++axis)
    slices =
        slices.with(axis, partition.slice_of(axis, box.low[axis]), partition.slice_of(axis, box.high[axis] - 1) + 1);
  slices.for_each([&](const Index& slice) {
    const Box shared = box.overlap(partition.box_at(slice));
    if (!shared.empty()) parcels.push_back({partition.rank_at(slice), shared});
  });
  return parcels;
}

}  // namespace

Exchange halo_exchange(const Partition& partition, const Box& box, int axis, int width)
{
  Exchange plan{partition.comm, {}, {}};
  const int low = box.low[axis], high = box.high[axis];
  const int below = partition.neighbour(axis, 0), above = partition.neighbour(axis, 1);
  if (below != MPI_PROC_NULL) plan.sends.push_back({below, box.with(axis, low, low + width)});
  if (above != MPI_PROC_NULL) {
    plan.sends.push_back({above, box.with(axis, high - width, high)});
    plan.receives.push_back({above, box.with(axis, high, high + width)});
  }
  if (below != MPI_PROC_NULL) plan.receives.push_back({below, box.with(axis, low - width, low)});
  return plan;
}

Exchange redistribution(const Partition& from, const Partition& to)
{
  return {from.comm, owners_of(from.owned(), to), owners_of(to.owned(), from)};
}

std::vector<Message> deliver(const Exchange& plan, std::span<const Message> outgoing)
{
  std::vector<MPI_Request> requests(outgoing.size());
  for (std::size_t n = 0; n < outgoing.size(); ++n)
    (void)MPI_Isend(outgoing[n].data(), int(outgoing[n].size()), MPI_BYTE, plan.sends[n].rank, tag, plan.comm,
                    &requests[n]);
  std::vector<Message> incoming;
  for (const Parcel& parcel : plan.receives) {
    MPI_Status status;
    int bytes = 0;
    MPI_Probe(parcel.rank, tag, plan.comm, &status);
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    (void)MPI_Recv(incoming.emplace_back(bytes).data(), bytes, MPI_BYTE, parcel.rank, tag, plan.comm,
                   MPI_STATUS_IGNORE);
  }
  (void)MPI_Waitall(int(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

template <class T>
void Courier<T>::add(const Exchange& plan, const Locate& source, const Locate& target)
{
  comm_ = plan.comm;
  for (int end = 0; end < 2; ++end)
    for (const Parcel& parcel : end ? plan.receives : plan.sends) {
      Cargo cargo{parcel.rank, {}, {}};
      (end ? target : source)(parcel.box, cargo.segments);
      std::size_t count = 0;
      for (const Segment& segment : cargo.segments) count += segment.count;
      if (!count) continue;
      cargo.buffer.resize(count);
      ends_[end].push_back(std::move(cargo));
      requests_.push_back(MPI_REQUEST_NULL);
    }
}

template <class T>
void Courier<T>::start(const T* source, Way way)
{
  way_ = way;
  MPI_Request* request = requests_.data();
  for (Cargo& cargo : ends_[way == Way::out])
    (void)MPI_Irecv(cargo.buffer.data(), int(cargo.buffer.size()), mpi_type<T>(), cargo.rank, tag, comm_, request++);
  for (Cargo& cargo : ends_[way == Way::back]) {
    T* next = cargo.buffer.data();
    for (const Segment& segment : cargo.segments) next = std::copy_n(source + segment.start, segment.count, next);
    (void)MPI_Isend(cargo.buffer.data(), int(cargo.buffer.size()), mpi_type<T>(), cargo.rank, tag, comm_, request++);
  }
}

template <class T>
void Courier<T>::finish(T* target, bool add)
{
  if (requests_.empty()) return;
  (void)MPI_Waitall(int(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  for (const Cargo& cargo : ends_[way_ == Way::out]) {
    const T* next = cargo.buffer.data();
    for (const Segment& segment : cargo.segments) {
      T* to = target + segment.start;
      if (add) std::transform(next, next + segment.count, to, to, std::plus());
      else std::copy_n(next, segment.count, to);
      next += segment.count;
    }
  }
}

template <class T>
Halo<T>::Halo(const Partition& partition, const Index& width, bool corners, const std::function<Locate(int)>& locate)
{
  Box filled = partition.owned();
  for (int axis = 0; axis < 3 && !filled.empty(); ++axis) {
    if (!width[axis] || !partition.is_split(axis)) continue;
    if (corners || stages_.empty()) stages_.emplace_back();
    stages_.back().add(halo_exchange(partition, filled, axis, width[axis]), locate(axis), locate(axis));
    if (corners) filled = filled.grown(along(axis, width[axis]));
  }
}

template <class T>
void Halo<T>::start(const T* values)
{
  assert(!started_);
  started_ = !stages_.empty();
  if (started_) stages_.front().start(values);
}

template <class T>
void Halo<T>::update(T* values)
{
  for (Courier<T>& stage : stages_) {
    if (!std::exchange(started_, false)) stage.start(values);
    stage.finish(values);
  }
}

template class Courier<int>;
template class Courier<std::int64_t>;
template class Courier<float>;
template class Courier<double>;
template class Halo<int>;
template class Halo<std::int64_t>;
template class Halo<float>;
template class Halo<double>;

}  // namespace calor
