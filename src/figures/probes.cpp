#include "figures/probes.hpp"

#include "geometry/interpolation.hpp"
#include "petsc/mpi.hpp"

namespace calor {
Probes::Probes(const Geometry& geometry, const Problem& problem) : comm_(geometry.grid().comm())
{
  for (const Probe& probe : problem.probes) {
    std::optional<Patch> stencil = interpolation_at(geometry, probe.position, problem.order);
    if (!stencil)
      throw bad_input("-probe_", probe.name, " at ", geometry.grid().describe(probe.position), " is outside the solid",
                      geometry.has_voids() ? ", in a void or beyond the domain" : "");
    stencils_.emplace_back(probe.name, std::move(*stencil));
  }
}

Named<double> Probes::read(Vec temperature) const
{
  const ReadView field(temperature);
  std::vector<double> values(stencils_.size());
  for (std::size_t n = 0; n < values.size(); ++n) {
    const Patch& patch = stencils_[n].second;
    for (std::size_t m = 0; m < patch.size(); ++m) values[n] += patch.weights[m] * field[patch.nodes[m]];
  }
  all_reduce<double>(comm_, values, MPI_SUM);
  Named<double> readings;
  for (std::size_t n = 0; n < values.size(); ++n) readings.emplace_back(stencils_[n].first, values[n]);
  return readings;
}

}  // namespace calor
