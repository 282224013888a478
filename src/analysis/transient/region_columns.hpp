// -history_regions: the mean and the largest temperature of some regions, cheap enough to read at every step.
#pragma once

#include "figures/figures.hpp"
#include "operator/model.hpp"

namespace calor {

/// Both functions are collective.
class RegionColumns {
public:
  explicit RegionColumns(const Model& model);
  /// NaN for a region without solid.
  [[nodiscard]] Named<double> read(Vec temperature) const;

private:
  struct Watched {
    std::string key;
    Patch shares, inner;  ///< the nodes that have a share in it and, where cells are cut, those within it
  };
  MPI_Comm comm_;
  std::vector<Watched> regions_;
};

}  // namespace calor
