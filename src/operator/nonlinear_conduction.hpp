// The conductances of whole cells where k depends on T, and their derivatives.
#pragma once

#include "geometry/geometry.hpp"
#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"
#include "operator/link_conductivity.hpp"

namespace calor {

/// No function is collective, but any may throw on one rank alone.
class NonlinearConduction {
public:
  /// `conductivities[axis][material]`
  NonlinearConduction(const Geometry& geometry, const std::vector<std::vector<Expression>>& conductivities);

  /// Whether a conductivity has steps or kinks in T.
  [[nodiscard]] bool has_pieces() const { return has_pieces_; }

  [[nodiscard]] Stencil<double> conductances(const Instant& when, const Ghosted& temperature) const;
  /// The derivative of the outflow that `conductances` give. It is not symmetric.
  [[nodiscard]] Stencil<double> jacobian(const Stencil<double>& conductances, const Instant& when,
                                         const Ghosted& temperature) const;
  /// Applies LinkConductivity::limit() for the materials around each node to a step that is to be subtracted.
  void limit_step(const double* temperature, double* step) const;

private:
  using Part = LinkConductivity::Part;
  using Lines = RowTable<double>::Lines;

  void fill_links(Part part, int j, int k, const Instant& when, const Ghosted& temperature, Lines lines) const;

  const Geometry& geometry_;
  std::vector<std::vector<LinkConductivity>> laws_;
  bool has_pieces_ = false, by_position_ = false;
};

}  // namespace calor
