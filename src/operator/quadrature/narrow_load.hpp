// What the nodes miss of a load that is too narrow for them.
//
// A term a(t, T) q(x, t) of a load gives node n the heat a w_n q(x_n). Where the grid does not resolve q, w_n q(x_n) is
// replaced by the integral of q against the node's hat function. The difference is a patch of weights for the amplitude
// a, so that it is a load like any other. A cut cell, a voxel and a void's surface give the mean over the node's box.
#pragma once

#include <map>

#include "operator/load.hpp"
#include "operator/quadrature/moments.hpp"

namespace calor {

/// Nothing here is collective. The result does not depend on the partition.
class NarrowLoad {
public:
  /// `load` must outlive it. `corners` are those of a source without a patch; a patch has its side.
  NarrowLoad(const Geometry& geometry, const Problem& problem, const Load& load, const Expression& profile,
             const Box& corners, bool warns = true);

  /// The same on every rank.
  [[nodiscard]] bool is_resolved_at(double time);
  /// Empty where the nodes resolve the profile.
  [[nodiscard]] Patch missed_at(double time);

  /// Whether it will still warn where its heat may be wrong, which it does once.
  [[nodiscard]] bool warns() const { return warns_; }

private:
  enum class Cover { none, part, whole };

  [[nodiscard]] Ranges ranges_of(const Box& cells) const;
  void find_rough_cells(const Box& cells, std::vector<Index>& found) const;
  [[nodiscard]] std::vector<PetscInt> nodes_of(const std::vector<Index>& cells) const;
  [[nodiscard]] Patch entries_at(const std::vector<PetscInt>& nodes);
  [[nodiscard]] Cover cover_of(const Index& cell) const;
  [[nodiscard]] Ranges corner_of(const Index& node, const Corner& corner) const;
  Moments integrate(const Ranges& box);
  double over_solid(const Index& node, double weight);
  double over_surface(const Index& node, const Position& place, double weight);

  const Geometry& geometry_;
  const Grid& grid_;
  const Load& load_;
  Expression given_;
  Profile profile_;  ///< in the axes' own coordinates, which may be sheared
  Box corners_;
  Ranges extent_{};
  std::array<bool, 3> is_flat_{};
  bool is_exposed_, warns_;
  std::optional<RowTable<double>> volumes_;

  double scale_ = 0;
  std::map<Index, Moments> cells_;
  bool is_sure_ = true, is_guess_ = false;
};

}  // namespace calor
