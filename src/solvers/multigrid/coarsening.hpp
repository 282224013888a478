// Which nodes each multigrid level keeps, and which ranks hold them.
//
// A point smoother damps only the error that oscillates along the strongest coupling, that is, across the thinnest
// cells. So each level merges the thinnest cells, wherever they are and whichever way they lie, and leaves the others.
// A stretched or graded grid becomes more even as it coarsens, and an even one of any size is halved.
#pragma once

#include "grid/grid.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

/// For each axis, the fine index of each coarse node. No two neighbours are dropped, and node 0 never is.
using KeptNodes = std::array<std::vector<int>, 3>;

class Coarsening {
public:
  /// Collective. An axis that conducts better than the others counts as thinner.
  Coarsening(const Grid& grid, const Stencil<double>& stencil);

  /// The next level's nodes. The same on every rank.
  KeptNodes next(const Partition& partition);

private:
  std::array<std::vector<double>, 3> widths_;  ///< of the cell after each node; infinite after the last
  double threshold_ = 0;
};

/// The same ranks, each with the kept nodes that it had.
Partition coarsened(const Partition& fine, int axis, const std::vector<int>& kept);

/// Gathers a level onto fewer ranks when their shares get thin or small, and with `onto_one` onto rank 0.
Partition agglomerated(const Partition& partition, bool onto_one);

}  // namespace calor
