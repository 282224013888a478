// The nodes whose temperature is given.
#pragma once

#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"

namespace calor {

/// A held face or region.
struct Holder {
  std::string name;
  int face = -1;  ///< -1 for a region
  Expression temperature;
  Patch patch;                  ///< weights: its part in each node's temperature, below 1 where faces meet
  std::vector<PetscInt> slots;  ///< where each of its nodes stands in Held::nodes()
  std::vector<std::pair<PetscInt, double>> credits{};  ///< slots, each with its share of the heat that enters there
};

/// Where held faces meet, the node takes their mean. A region overrides the faces, and the regions before it.
class Held {
public:
  /// `region_patches` has an entry for each region. Not collective, but may throw on one rank alone.
  Held(const Geometry& geometry, const Problem& problem, const std::vector<Patch>& region_patches);

  [[nodiscard]] const std::vector<Holder>& holders() const { return holders_; }
  [[nodiscard]] const std::vector<PetscInt>& nodes() const { return nodes_; }
  [[nodiscard]] bool depends_on_time() const;

  /// The temperatures of nodes(), or their rates of change. May throw on one rank alone.
  [[nodiscard]] std::vector<double> values(double time, bool rates = false) const;

  /// 1 at the solid nodes that are not held, and 0 elsewhere.
  [[nodiscard]] RowTable<double> free_mask() const;

private:
  void settle_claims();
  void share_credit(const Problem& problem);

  const Geometry& geometry_;
  std::vector<Holder> holders_;
  std::vector<PetscInt> nodes_;
};

}  // namespace calor
