// Fits the field of a -restart file to this run's grid and solid.
#pragma once

#include <optional>

#include "analysis/result.hpp"

namespace calor {

class Model;

/// A block of a field on another grid, which reaches at least one of its nodes beyond the boxes of this rank's nodes.
/// Along a periodic axis it goes on past the seam.
struct SavedField {
  std::array<std::vector<double>, 3> nodes;  ///< their coordinates
  std::array<std::vector<double>, 3> edges;  ///< of their boxes, and so one more
  std::vector<double> values;                ///< NaN in voids
  std::string size;                          ///< of the whole grid, for messages
};

/// Collective. With `other_grid`, interpolates it into `restart`, and in a transient run keeps its energy. Solid
/// nodes that have no value take that of their neighbours, if some are near. Warns of all that it does. Refuses a
/// file that lacks a lumped node whose start matters.
void fit_restart(const Model& model, const std::optional<SavedField>& other_grid, const Restart& restart);

}  // namespace calor
