#include "analysis/transient/region_columns.hpp"

#include <cmath>

#include "geometry/region_patches.hpp"
#include "petsc/mpi.hpp"

namespace calor {

RegionColumns::RegionColumns(const Model& model) : comm_(model.grid().comm())
{
  const std::vector<Region>& regions = model.problem().regions;
  collectively(comm_, [&] {
    for (const std::string& name : model.problem().output.history_regions) {
      const std::size_t region = std::ranges::find(regions, name, &Region::name) - regions.begin();
      Watched& watched = regions_.emplace_back(Watched{"regions." + name, {}, {}});
      if (regions[region].is_void) continue;
      const bool is_held = regions[region].temperature.has_value();
      const bool is_cut = model.geometry().has_cuts() && !is_flat(regions[region], model.grid().dimension());
      if (is_cut || is_held) watched.inner = inner_patch(model.geometry(), model.problem(), region);
      watched.shares = is_held ? watched.inner : region_patch(model.geometry(), model.problem(), region);
    }
  });
}

Named<double> RegionColumns::read(Vec temperature) const
{
  if (regions_.empty()) return {};
  const ReadView values(temperature);
  std::vector<double> highest, sums;
  for (const Watched& region : regions_) {
    for (const Patch* patch : {&region.inner, &region.shares}) {
      double& top = highest.emplace_back(-HUGE_VAL);
      for (const PetscInt node : patch->nodes) top = std::max(top, values[node]);
    }
    double sum = 0;
    for (std::size_t n = 0; n < region.shares.size(); ++n)
      sum += region.shares.weights[n] * values[region.shares.nodes[n]];
    sums.insert(sums.end(), {region.shares.total_weight(), sum});
  }
  all_reduce<double>(comm_, highest, MPI_MAX);
  all_reduce<double>(comm_, sums, MPI_SUM);
  Named<double> columns;
  for (std::size_t n = 0; n < regions_.size(); ++n) {
    const double mean = sums[2 * n] > 0 ? std::min(sums[2 * n + 1] / sums[2 * n], highest[2 * n + 1]) : NAN;
    const double top = highest[std::isinf(highest[2 * n]) ? 2 * n + 1 : 2 * n];
    columns.emplace_back(regions_[n].key + ".mean", mean);
    columns.emplace_back(regions_[n].key + ".max", std::isnan(mean) ? mean : std::max(top, mean));
  }
  return columns;
}

}  // namespace calor
