// Which boxes of nodes go to which ranks: for halos, and for moving a coarse level onto fewer ranks.
#pragma once

#include <functional>
#include <span>

#include "grid/partition.hpp"

namespace calor {

struct Parcel {
  int rank;
  Box box;  ///< in the indices of the rank that holds this Parcel
};

struct Exchange {
  MPI_Comm comm = MPI_COMM_SELF;
  std::vector<Parcel> sends, receives;

  [[nodiscard]] Exchange reversed() const { return {comm, receives, sends}; }
};

/// Fills `width` layers beyond both ends of `box` along one axis. `box` may hold the halos of other axes.
Exchange halo_exchange(const Partition& partition, const Box& box, int axis, int width);

/// Moves every node from its owner in `from` to its owner in `to`.
Exchange redistribution(const Partition& from, const Partition& to);

using Message = std::vector<std::byte>;

/// Sends one message for each of `plan.sends`, and returns one for each of `plan.receives`.
std::vector<Message> deliver(const Exchange& plan, std::span<const Message> outgoing);

/// Values that lie one after another in an array.
struct Segment {
  std::ptrdiff_t start;
  int count;
};

/// Lists where the values of a box that are to be sent lie, in the same order at both ends of a message.
using Locate = std::function<void(const Box& box, std::vector<Segment>& segments)>;

/// Carries out exchanges again and again with buffers of its own. Work can go on between start() and finish().
template <class T>
class Courier {
public:
  /// `back` swaps the roles of senders and receivers.
  enum class Way { out, back };

  /// A parcel with no values is not sent.
  void add(const Exchange& plan, const Locate& source, const Locate& target);
  /// Collective, with finish(). `source` may change as soon as this returns.
  void start(const T* source, Way way = Way::out);
  /// Overwrites the target's values, or adds to them.
  void finish(T* target, bool add = false);

private:
  struct Cargo {
    int rank;
    std::vector<Segment> segments;
    std::vector<T> buffer;
  };

  MPI_Comm comm_ = MPI_COMM_SELF;
  std::array<std::vector<Cargo>, 2> ends_;  ///< at the source, and at the target
  std::vector<MPI_Request> requests_;
  Way way_ = Way::out;
};

/// Fills a halo in stages, so that a later one can pass on what an earlier one brought: the corners.
template <class T>
class Halo {
public:
  Halo() = default;
  /// `locate(axis)` serves the parcels that cross that axis. Without `corners` there is one stage.
  Halo(const Partition& partition, const Index& width, bool corners, const std::function<Locate(int axis)>& locate);

  /// Collective. Sends what it can at once. update() must follow, before the values that it sends change.
  void start(const T* values);
  /// Collective.
  void update(T* values);

private:
  std::vector<Courier<T>> stages_;
  bool started_ = false;
};

}  // namespace calor
