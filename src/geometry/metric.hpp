// The geometry of the heat balance over the box around each node.
//
// All of it is a product of one factor for each axis. A node's box has a part in each of the up to eight cells around
// it; `Corner` picks one by the side, 0 or 1, along each axis. The radial axis carries 2 pi r or 4 pi r^2.
// A voxel is all of its node's box, and counts as the corner on side 1 of every axis.
//
// At order 4 the same two sets of factors hold the norm and the stiffness of the summation-by-parts operator of
// Mattsson and Nordstrom (J. Comput. Phys. 199, 2004). Away from the faces it is the (-1, 16, -30, 16, -1)/12 stencil;
// at a face it stays symmetric, conserves heat and takes any condition just as order 2 does.
#pragma once

#include "grid/grid.hpp"

namespace calor {

using Corner = Index;
inline constexpr Box all_corners{{0, 0, 0}, {2, 2, 2}};

constexpr Index cell_at(const Index& node, const Corner& corner) { return node + corner + Index{-1, -1, -1}; }

class Metric {
public:
  Metric(const Grid& grid, int order, Closure closure);

  /// The corners that exist in the grid's dimension. An absent axis has one cell, 0, on side 1.
  [[nodiscard]] const Box& corners() const { return corners_; }
  /// The extent of an owned node's box on one side. Zero outside the domain.
  [[nodiscard]] double share(int axis, int node, int side) const { return *shares(axis, node, side); }
  [[nodiscard]] const double* shares(int axis, int node, int side) const
  {
    return &shares_[axis][side][node - low_[axis]];
  }
  /// The range of a node's box on one side.
  [[nodiscard]] Interval half_cell(int axis, int node, int side) const;
  /// The part of share() that lies within `range`.
  [[nodiscard]] double share_within(int axis, int node, int side, const Interval& range) const;
  /// At order 4 near a face, the length of a node's box along an axis over that at order 2; otherwise 1.
  [[nodiscard]] double norm_weight(const Axis& axis, int node) const;
  /// The volume of one corner of a node's box, but for the factor along x.
  [[nodiscard]] double cross_section(int j, int k, const Corner& corner) const;
  /// The factor that replaces share() for a surface across the axis.
  [[nodiscard]] double surface(int axis, double coordinate) const;
  [[nodiscard]] double measure(int axis, const Interval& range) const;

  /// The factor that replaces share() for the conductance from a node to the one `step` further along the axis.
  [[nodiscard]] const double* links(int axis, int node, int step, int order) const
  {
    return &links_[axis][order == 2 ? 0 : std::abs(step)][step > 0][node - low_[axis]];
  }
  /// The largest eigenvalue of the stencil over the diagonal of that at order 2, far from the faces.
  [[nodiscard]] double spectral_radius() const;
  /// Equal for nodes whose shares and links are equal.
  [[nodiscard]] int kind(int axis, int node) const { return kinds_[axis][node - low_[axis]]; }

private:
  void tabulate_node(int axis, int node, int order);
  [[nodiscard]] double link(int axis, int node, int step, int order) const;
  [[nodiscard]] double wide_link(const Axis& axis, int first, int distance) const;

  const Grid& grid_;
  int order_;
  bool summation_by_parts_;
  Index low_;
  Box corners_ = all_corners;
  using Sides = std::array<std::vector<double>, 2>;
  std::array<Sides, 3> shares_;
  std::array<std::array<Sides, 4>, 3> links_;  ///< at order 2, then at order 4 by distance
  std::array<std::vector<int>, 3> kinds_;
};

}  // namespace calor
