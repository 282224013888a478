#include "geometry/cut/cuts.hpp"

#include <exception>

namespace calor {
namespace {

Index storage_order(const Index& cell) { return {cell[2], cell[1], cell[0]}; }

}  // namespace

Cuts::Cuts(const Scene& scene, const Metric& metric, std::vector<Index> on_surfaces, const Box& wanted)
    : by_region_(scene.regions.size())
{
  std::ranges::sort(on_surfaces, {}, storage_order);
  on_surfaces.erase(std::unique(on_surfaces.begin(), on_surfaces.end()), on_surfaces.end());
  cells_.reserve(on_surfaces.size());
  for (const Index& cell : on_surfaces)
    if (wanted.contains(cell)) cells_.emplace_back().cell = cell;

  const auto is_cut = [&](const Index& cell) {
    return std::ranges::binary_search(on_surfaces, storage_order(cell), {}, storage_order);
  };
  std::exception_ptr error;
#pragma omp parallel for schedule(dynamic, 256) if (cells_.size() > 2000)
  for (std::size_t n = 0; n < cells_.size(); ++n) {
    try {
      cells_[n] = cut_cell(scene, metric, cells_[n].cell, is_cut);
    } catch (const std::exception&) {
#pragma omp critical
      error = std::current_exception();
    }
  }
  if (error) std::rethrow_exception(error);
  for (int n = 0; n < std::ssize(cells_); ++n)
    for (const CutCell::Extent& extent : cells_[n].extents) by_region_[extent.region].push_back(n);
}

const CutCell* Cuts::find(const Index& cell) const
{
  const auto found = std::ranges::lower_bound(cells_, storage_order(cell), {},
                                              [](const CutCell& one) { return storage_order(one.cell); });
  return found != cells_.end() && found->cell == cell ? &*found : nullptr;
}

std::vector<const CutCell*> Cuts::of_region(std::size_t region) const
{
  std::vector<const CutCell*> found;
  if (region < by_region_.size())
    for (const int n : by_region_[region]) found.push_back(&cells_[n]);
  return found;
}

void Cuts::drop(const std::function<bool(const Index&)>& is_dropped)
{
  for (CutCell& cut : cells_) {
    const auto goes = [&](const auto& one) { return is_dropped(node_of(cut.cell, one.corner)); };
    std::erase_if(cut.materials, goes);
    std::erase_if(cut.regions, goes);
    std::erase_if(cut.facets, goes);
  }
}

}  // namespace calor
