// The connected bodies of a case: its unknowns, joined by every link that conducts.
//
// Each rank joins runs of nodes along x into parts, by union-find (Hoshen and Kopelman, Phys. Rev. B 14, 1976). The
// parts that a link leaves, for another rank or across a periodic seam, are then joined on all ranks alike.
#pragma once

#include "operator/kernels/stencil.hpp"

namespace calor {

/// Which copy of a periodic domain a node lies in, along each axis. Zero within the domain.
Index period_of(const Partition& partition, const Index& node);

/// Bodies are numbered on each rank. Those that may lie on several come first, with the same numbers everywhere.
class Bodies {
public:
  /// Solid nodes of one row, each linked to the next, or one further unknown. `first` is an entry of the state.
  struct Run {
    std::ptrdiff_t first;
    int count, part;
  };

  /// Collective. `links` must be symmetric.
  Bodies(const Stencil<double>& links, const RowTable<double>& volumes) : Bodies(links, volumes, 0, {}) {}
  /// An entry of the state, and that of a lumped node which it exchanges heat with.
  using Joint = std::array<std::ptrdiff_t, 2>;
  /// The same with that many lumped unknowns.
  Bodies(const Stencil<double>& links, const RowTable<double>& volumes, int lumped, const std::vector<Joint>& joints);

  [[nodiscard]] int count() const { return count_; }
  /// Ascending.
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }
  [[nodiscard]] int body_of(const Run& run) const { return parts_[run.part].body; }
  /// The entry must not be void.
  [[nodiscard]] int body_at(std::ptrdiff_t entry) const { return body_of(run_at(entry)); }
  /// The copy of the domain in which the run joins the rest of its body; without meaning where that wraps.
  [[nodiscard]] const Index& period_of(const Run& run) const { return parts_[run.part].period; }
  /// Whether a body joins its own copy in another period along an axis, and so has no end.
  [[nodiscard]] bool wraps(int body, int axis) const { return body < shared() && wraps_[body][axis]; }

  /// Collective. Turns this rank's share of a value for each body into that of the whole body.
  void combine(std::vector<double>& values, MPI_Op op) const;
  /// Collective. The sum over all bodies of a value that all ranks agree on.
  [[nodiscard]] double sum(const std::function<double(int body)>& value) const;

private:
  struct Part {
    int body = -1;
    Index period{};
  };
  using Crossing = std::array<std::int64_t, 5>;  ///< the labels of two parts, and the second's period

  [[nodiscard]] int shared() const { return int(wraps_.size()); }
  [[nodiscard]] std::span<const Run> runs_in(int j, int k) const;
  void find_runs(const Stencil<double>& links, const RowTable<double>& volumes);
  /// The first `reserved` parts are those of the lumped nodes.
  void join_runs(const Stencil<double>& links, int reserved);
  [[nodiscard]] const Run& run_at(std::ptrdiff_t entry) const;
  [[nodiscard]] std::vector<Crossing> find_crossings(const Stencil<double>& links) const;
  void join_parts(const std::vector<Crossing>& crossings);

  MPI_Comm comm_;
  Box box_;
  std::vector<Run> runs_;
  std::vector<int> first_run_;  ///< of each row, and one past the last
  std::vector<Part> parts_;
  std::vector<std::array<bool, 3>> wraps_;  ///< for each shared body
  int count_ = 0;
};

}  // namespace calor
