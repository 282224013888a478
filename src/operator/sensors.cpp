#include "operator/sensors.hpp"

#include <algorithm>

#include "geometry/interpolation.hpp"
#include "petsc/mpi.hpp"

namespace calor {

Sensors::Sensors(const Geometry& geometry, const Unknowns& unknowns, const Problem& problem)
    : comm_(geometry.grid().comm()), weights_(problem.nodes.size())
{
  for (std::ptrdiff_t entry = unknowns.nodes(); entry < unknowns.size(); ++entry)
    weights_[unknowns.node_at(entry)] = {{entry, 1}};
  for (const Probe& probe : problem.probes) {
    const std::optional<Patch> stencil = interpolation_at(geometry, probe.position, problem.order);
    if (!stencil)
      throw bad_input("-probe_", probe.name, " at ", geometry.grid().describe(probe.position), " is outside the solid",
                      geometry.has_voids() ? ", in a void or beyond the domain" : "");
    weights_.push_back(weighted(*stencil, std::vector<double>(stencil->size(), 1)));
  }
}

std::vector<double> Sensors::read(const double* temperature) const
{
  std::vector<double> readings(weights_.size());
  std::ranges::transform(weights_, readings.begin(), [&](const Sparse& weights) { return dot(weights, temperature); });
  all_reduce<double>(comm_, readings, MPI_SUM);
  return readings;
}

Sparse weighted(const Patch& patch, const std::vector<double>& values, double factor)
{
  Sparse result(patch.size());
  for (std::size_t n = 0; n < patch.size(); ++n) result[n] = {patch.nodes[n], factor * patch.weights[n] * values[n]};
  return result;
}

}  // namespace calor
