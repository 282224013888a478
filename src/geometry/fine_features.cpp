// A film or a slit is thin along one direction, and is honoured. A wire or a grain that is thinner than a cell along
// two is not, and neither is a sheet of solid between two slits.
#include "geometry/fine_features.hpp"

#include "geometry/cut/cuts.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// A point of `box` at which the shape is not as `usual`, by bisection down to a small part of a cell.
std::optional<Position> find_unusual(const Shape& shape, const Bounds& box, bool usual, int dimension, int depth,
                                     int& budget)
{
  if (--budget < 0 || shape.cover(box) == (usual ? Cover::all : Cover::none)) return {};
  const Position centre{middle(box[0]), middle(box[1]), middle(box[2])};
  if (shape.contains(centre) != usual) return centre;
  for (int side = 0; depth < 7 * dimension && side < 2; ++side) {
    Bounds half = box;
    (side ? half[depth % dimension].low : half[depth % dimension].high) = centre[depth % dimension];
    if (auto found = find_unusual(shape, half, usual, dimension, depth + 1, budget)) return found;
  }
  return {};
}

/// The thickness of what lies at `point`, if it ends within a cell along two axes and is no sheet.
std::optional<double> thread_at(const Shape& shape, Position point, const Bounds& cell, int dimension)
{
  std::vector<Crossing> crossings;
  std::vector<std::pair<double, Position>> walls;  // the run that each ends, and its normal
  for (int round = 0; round < 2; ++round) {        // the first moves the point to the middle
    walls.clear();
    for (int axis = 0; axis < dimension; ++axis) {
      const double width = cell[axis].high - cell[axis].low;
      crossings.clear();
      shape.trace({axis, point, {point[axis] - width, point[axis] + width}}, crossings);
      const auto above = std::ranges::upper_bound(crossings, point[axis], {}, &Crossing::at);
      if (above == crossings.begin() || above == crossings.end() || above->at - (above - 1)->at >= width) continue;
      point[axis] = (above->at + (above - 1)->at) / 2;
      walls.emplace_back(above->at - (above - 1)->at, above->normal);
    }
  }
  for (const auto& [run, normal] : walls)
    for (const auto& other : walls)
      if (std::abs(dot(normal, other.second)) < 0.5) return std::min(run, other.first);
  return {};
}

std::optional<FineFeature> look_into(const Geometry& geometry, const CutCell& cut, std::size_t region)
{
  const int dimension = geometry.grid().dimension();
  const Shape& whole = *geometry.scene().regions[region].shape;
  Bounds box = geometry.scene().bounds_of(cut.cell);
  double finest = HUGE_VAL;
  for (int axis = 0; axis < dimension; ++axis) {
    const double width = box[axis].high - box[axis].low;
    box[axis] = {box[axis].low + 1e-3 * width, box[axis].high - 1e-3 * width};
    finest = std::min(finest, width);
  }
  if (!overlap(whole.bounds(), box)) return {};
  const Position centre = geometry.centre(cut.cell);
  const auto extent = std::ranges::find(cut.extents, int(region), &CutCell::Extent::region);
  const double share =
      extent == cut.extents.end() ? 0 : extent->volume / geometry.volume_of({cut.cell, cut.cell + Index{1, 1, 1}});
  if (cut.is_too_fine && extent != cut.extents.end() && extent->area > 0)
    return FineFeature{region, centre, finest / 3};
  if (dimension < 2 || !cut.may_hide_thread) return {};
  int budget = 300;
  const bool usual = share > 0.5 || (share == 0 && whole.contains({box[0].low, box[1].low, box[2].low}));
  const std::optional<Position> point = find_unusual(whole, box, usual, dimension, 0, budget);
  const std::optional<double> thickness = point ? thread_at(whole, *point, box, dimension) : std::nullopt;
  return thickness ? std::optional(FineFeature{region, *point, *thickness / 3}) : std::nullopt;
}

}  // namespace

std::vector<FineFeature> find_fine_features(const Geometry& geometry, const Problem& problem)
{
  if (!geometry.has_cuts()) return {};
  MPI_Comm comm = geometry.grid().comm();
  const std::size_t count = problem.regions.size();
  std::vector<std::optional<FineFeature>> own(count);
  collectively(comm, [&] {
    for (const CutCell& cut : geometry.cuts().cells()) {
      if (!geometry.grid().owned_cells().contains(cut.cell) || !(cut.is_too_fine || cut.may_hide_thread)) continue;
      for (std::size_t n = 0; n < count; ++n) {
        const Scene::Member& member = geometry.scene().regions[n];
        const bool shapes_the_field = member.is_void || member.is_held || member.material != background_material;
        if (!own[n] && member.shape && shapes_the_field) own[n] = look_into(geometry, cut, n);
      }
    }
  });
  std::vector<int> finders(count);
  for (std::size_t n = 0; n < count; ++n) finders[n] = own[n] ? rank_of(comm) : size_of(comm);
  all_reduce<int>(comm, finders, MPI_MIN);
  std::vector<FineFeature> features;
  for (std::size_t n = 0; n < count; ++n)
    if (finders[n] < size_of(comm))
      MPI_Bcast(&features.emplace_back(own[n].value_or(FineFeature{})), sizeof(FineFeature), MPI_BYTE, finders[n],
                comm);
  return features;
}

}  // namespace calor
