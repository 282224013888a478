// The nodes whose temperature is given, or is that of a lumped node.
#pragma once

#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"

namespace calor {

/// A held or tied face, a held region, or such walls of a void.
struct Holder {
  std::string name;
  int face = -1;  ///< -1 for a region
  Expression temperature;
  Patch patch;                  ///< weights: its part in each node's temperature, below 1 where faces meet
  std::vector<PetscInt> slots;  ///< where each of its nodes stands in Held::nodes()
  std::vector<std::pair<PetscInt, double>> credits{};  ///< slots, each with its share of the heat that enters there
  std::optional<int> node{};                           ///< the lumped node that it is tied to
};

/// A node of the grid that has the temperature of a lumped node, and is one body with it.
struct Tie {
  PetscInt slot;  ///< in Held::nodes()
  PetscInt node;
  int lumped;  ///< its place in Problem::nodes
};

/// Where held faces meet, the node takes their mean. A region overrides the faces, and the regions before it. A tie
/// gives way to all of those, and to a later tie.
class Held {
public:
  /// `region_patches` has an entry for each region. Not collective, but may throw on one rank alone.
  Held(const Geometry& geometry, const Problem& problem, const std::vector<Patch>& region_patches);

  [[nodiscard]] const std::vector<Holder>& holders() const { return holders_; }
  [[nodiscard]] const std::vector<PetscInt>& nodes() const { return nodes_; }
  /// Ascending.
  [[nodiscard]] const std::vector<Tie>& ties() const { return ties_; }
  /// The lumped nodes that surfaces are tied to, ascending, and the same on every rank.
  [[nodiscard]] const std::vector<int>& tied_to() const { return tied_to_; }
  /// Null unless that node of the grid is tied.
  [[nodiscard]] const Tie* tie_at(std::ptrdiff_t node) const;
  [[nodiscard]] bool depends_on_time() const;

  /// The temperatures of nodes(), or their rates of change; 0 at a tie. May throw on one rank alone.
  [[nodiscard]] std::vector<double> values(const Instant& when, bool rates = false) const;

  /// 1 at the solid nodes that are not held, and 0 elsewhere.
  [[nodiscard]] RowTable<double> free_mask() const;

private:
  void settle_claims();
  void share_credit(const Problem& problem);

  const Geometry& geometry_;
  std::vector<Holder> holders_;
  std::vector<PetscInt> nodes_;
  std::vector<Tie> ties_;
  std::vector<int> tied_to_;
};

}  // namespace calor
