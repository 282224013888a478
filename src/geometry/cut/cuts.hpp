// The cut cells on and around this rank's part of the grid.
#pragma once

#include "geometry/cut/cutter.hpp"

namespace calor {

/// No function is collective.
class Cuts {
public:
  /// Cuts those of `on_surfaces` that lie in `wanted`, on all threads. May throw on one rank alone.
  Cuts(const Scene& scene, const Metric& metric, std::vector<Index> on_surfaces, const Box& wanted);
  Cuts() = default;

  /// In the order of storage.
  [[nodiscard]] const std::vector<CutCell>& cells() const { return cells_; }
  /// Null for a whole cell.
  [[nodiscard]] const CutCell* find(const Index& cell) const;
  /// Those that have a part of a region, or of its surface.
  [[nodiscard]] std::vector<const CutCell*> of_region(std::size_t region) const;

  /// Forgets what lies at the nodes for which `is_dropped` holds.
  void drop(const std::function<bool(const Index&)>& is_dropped);

private:
  std::vector<CutCell> cells_;
  std::vector<std::vector<int>> by_region_;
};

}  // namespace calor
