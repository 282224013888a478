// Conductances between all solid nodes, held ones included.
//
// An edge's conductance sums, over the cells that touch it, k times their share of the cross-section, over the length.
// k is taken at the cell's centre, and between the temperatures of the edge's two nodes.
#pragma once

#include "operator/links/further_links.hpp"
#include "operator/nonlinear_conduction.hpp"

namespace calor {

/// No function is collective, but any may throw on one rank alone.
class Conduction {
public:
  Conduction(const Geometry& geometry, const Problem& problem);

  [[nodiscard]] bool depends_on(Variable variable) const { return variables_ & only(variable); }
  /// Whether a conductivity has steps or kinks in T.
  [[nodiscard]] bool has_pieces() const { return nonlinear_ && nonlinear_->has_pieces(); }

  [[nodiscard]] Stencil<double> conductances(int order, const Instant& when, const Ghosted& temperature) const;
  /// The derivative of the outflow that `conductances` give, where they depend on T. It is not symmetric.
  [[nodiscard]] Stencil<double> jacobian(const Stencil<double>& conductances, const Instant& when,
                                         const Ghosted& temperature) const;
  /// Shortens a step of Newton's, which is to be subtracted, where it would leap over a peak in k(T).
  void limit_step(const double* temperature, double* step) const;

  /// Whether there are any of further_links.hpp. The same on every rank.
  [[nodiscard]] bool has_further_links() const { return !further_.empty(); }

private:
  [[nodiscard]] Stencil<double> of_whole_cells(int order, const Instant& when, const Ghosted& temperature) const;

  FurtherConduction further_;
  const Geometry& geometry_;
  std::vector<std::vector<Expression>> conductivities_;  ///< for each axis and material
  std::optional<NonlinearConduction> nonlinear_;
  Variables variables_ = 0;
};

}  // namespace calor
