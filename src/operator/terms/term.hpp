// A term of the heat balance beside the stencil and its loads.
//
// It gives its heat, and its derivative as a Coupling, from which the Jacobian's action, its transpose and its entries
// all follow. A term treats every entry of the state as an unknown of its own; the Balance sees to those that are held
// or tied. Any rank may add to the entry of a lumped node.
#pragma once

#include <memory>

#include "operator/kernels/coupling.hpp"
#include "operator/loads.hpp"
#include "operator/sensors.hpp"

namespace calor {

/// Where a term is evaluated.
struct TermInput {
  const Unknowns& unknowns;
  const Sensors& sensors;
  const LoadList& loads;
  Instant when;
  const double* temperature;
};

/// This rank's share, in W.
struct TermHeat {
  Sparse inflow;
  double source = 0;  ///< the part of its sum that counts as a source
  double gross = 0;   ///< the sum of the sizes of its flows, or of their rounding
};

/// No function is collective, but any may throw on one rank alone.
class Term {
public:
  using Flows = std::vector<std::pair<std::string, double>>;

  virtual ~Term() = default;
  virtual void add_heat(const TermInput& at, TermHeat& heat) const = 0;
  /// Of minus that heat, in equally many products on every rank.
  virtual void add_derivative(const TermInput& at, Coupling& derivative) const = 0;
  /// The flows that it reports under their own names, in W. They are the same on every rank.
  virtual void add_flows(const Instant& /*when*/, Flows& /*flows*/) const {}
};

/// The powers of the lumped nodes, and the links between them.
std::unique_ptr<Term> make_network(const Problem& problem);
/// What the loads draw from the lumped nodes that they are tied to, and how they follow the sensors that they read.
std::unique_ptr<Term> make_sensor_loads(const Geometry& geometry, const Problem& problem, const Loads& loads);

/// In W from the first end to the second, as a formula of the sensors.
Expression flow_along(const Problem& problem, const NetworkLink& link);

}  // namespace calor
