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

/// Each axis's conductivity over that of x.
using Anisotropy = std::array<double, 3>;

/// No one coarsening suits parts that conduct best along different axes, so each kind of part gets its own, as in
/// Mulder (J. Comput. Phys. 83, 1989).
struct Anisotropies {
  std::vector<Anisotropy> kinds;            ///< as a rule only one: the mean over the domain
  std::array<std::vector<int>, 3> borders;  ///< along each axis, the planes of nodes at which kinds meet
};

/// Collective.
Anisotropies find_anisotropies(const Grid& grid, const Stencil<double>& stencil);

class Coarsening {
public:
  /// An axis that conducts better than the others counts as thinner. While only some axes coarsen, the cells stay
  /// graded towards `borders`: an error that is smooth on one side dies away within a few cells on the other.
  Coarsening(const Grid& grid, const Anisotropy& conductivity, const std::array<std::vector<int>, 3>& borders = {});

  /// The next level's nodes. The same on every rank.
  KeptNodes next(const Partition& partition);

private:
  std::array<std::vector<double>, 3> widths_;     ///< of the cell after each node; infinite after the last
  std::array<std::vector<double>, 3> to_border_;  ///< each node's distance, in the same measure
  double threshold_ = 0, even_from_ = 0;          ///< the second is the threshold from which all axes coarsen
};

/// Gathers a level onto fewer ranks when their shares get thin or small, and with `onto_one` onto rank 0.
Partition agglomerated(const Partition& partition, bool onto_one);

}  // namespace calor
