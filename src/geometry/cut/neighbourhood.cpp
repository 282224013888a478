#include "geometry/cut/neighbourhood.hpp"

#include "geometry/cell_set.hpp"

namespace calor {
namespace {

ContactPlane plane_of(const Region& region, int material, const Grid& grid)
{
  const Bounds box = snapped(region.box.value(), grid);
  ContactPlane plane{material, 0, 0, {{}, {1, 1, 1}}, region.where};
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const auto [low, high] = cells_within(line, box[axis]);
    plane.cells = plane.cells.with(axis, low, high);
    if (box[axis].low < box[axis].high) continue;
    plane.axis = axis;
    plane.at = line.periodic && box[axis].low == line.edge(0) ? line.range().high : box[axis].low;
    const int cell = line.cell_at(plane.at),
              below = cell - int(plane.at < line.edge(cell) + on_line * line.widths[cell]);
    plane.cells = plane.cells.with(axis, below, below + 1);
  }
  return plane;
}

}  // namespace

Scene::Scene(const Grid& grid, const Problem& problem) : grid(grid)
{
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    const bool flat = is_flat(region, grid.dimension()), has_contact = region.contact_resistance.has_value();
    Member& member = regions.emplace_back(
        Member{flat ? nullptr : make_shape(region, grid),
               {},
               region.has_own_material || has_contact ? material_of_region(n) : background_material,
               region.is_void,
               region.temperature.has_value(),
               has_contact && !flat});
    if (!flat) member.bounds = member.shape->bounds();
    else if (has_contact && !grid.axis(0).voxels) planes.push_back(plane_of(region, member.material, grid));
  }
}

Bounds Scene::bounds_of(const Index& cell) const
{
  Bounds box{};
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    box[axis] = {line.edge(line.wrap(cell[axis])), line.edge(line.wrap(cell[axis]) + 1)};
  }
  return box;
}

double Scene::hair(int axis, int node) const
{
  constexpr Position unequal{1.5, 1.83, 1.31};  // to leave the diagonals too
  if (axis >= grid.dimension()) return 0;
  const Axis& line = grid.axis(axis);
  return on_line * unequal[axis] * (line.has_cell(node) ? line.widths[line.wrap(node)] : -line.widths.back());
}

Neighbourhood::Neighbourhood(const Scene& scene, const Index& cell)
    : scene_(scene), cell_(cell), box_(scene.bounds_of(cell)), margin_(box_)
{
  Bounds around = everywhere;
  for (int axis = 0; axis < dimension(); ++axis) {
    const Axis& line = grid().axis(axis);
    const int own = line.wrap(cell[axis]);
    margin_[axis] = {box_[axis].low - 4 * on_line * width(axis), box_[axis].high + 4 * on_line * width(axis)};
    if (!line.periodic || (own >= 3 && own + 4 <= line.cells()))
      around[axis] = {line.edge(std::max(own - 3, 0)), line.edge(std::min(own + 4, line.cells()))};
  }
  std::vector<int> found;
  for (int n = 0; n < std::ssize(scene.regions); ++n)
    if (scene.regions[n].shape && overlap(scene.regions[n].bounds, around)) found.push_back(n);
  constexpr std::ptrdiff_t most = 8 * sizeof(Mask);
  if (std::ssize(found) > most)
    std::erase_if(found, [&](int n) { return scene.regions[n].shape->cover(margin_) == Cover::none; });
  is_crowded_ = std::ssize(found) > most;
  if (is_crowded_) found.erase(found.begin(), found.end() - most);

  for (const int n : found) {
    const Scene::Member& member = scene.regions[n];
    Near near{n, overlap(member.bounds, margin_) ? member.shape->within(margin_) : nullptr, Cover::none};
    near.cover = (near.local ? *near.local : *member.shape).cover(margin_);
    held_ |= Mask(member.is_held) << near_.size();
    has_contacts_ = has_contacts_ || (member.has_contact && near.cover != Cover::none);
    has_solid_surfaces_ = has_solid_surfaces_ || (near.cover != Cover::none && member.material != background_material);
    near_.push_back(std::move(near));
  }
}

Position Neighbourhood::corner(int corner) const
{
  Position point;
  for (int axis = 0; axis < 3; ++axis) point[axis] = corner >> axis & 1 ? box_[axis].high : box_[axis].low;
  return point;
}

bool Neighbourhood::has_small_box() const
{
  return std::ranges::any_of(near_, [&](const Near& near) {
    const Bounds& bounds = scene_.regions[near.region].bounds;
    int thin = 0;
    for (int axis = 0; axis < dimension(); ++axis) thin += int(bounds[axis].high - bounds[axis].low < width(axis));
    return near.cover == Cover::part && thin >= 2;
  });
}

Planes Neighbourhood::planes() const
{
  Planes planes;
  for (const Near& near : near_)
    if (near.cover == Cover::part)
      (near.local ? *near.local : *scene_.regions[near.region].shape).add_planes(box_, planes);
  return planes;
}

std::optional<std::vector<Polygon>> Neighbourhood::polygons(const Bounds& part) const
{
  if (std::ranges::count(near_, Cover::part, &Near::cover) != 1) return {};
  const Near& near = *std::ranges::find(near_, Cover::part, &Near::cover);
  std::vector<Polygon> polygons;
  return near.local && near.local->add_polygons(part, polygons) ? std::optional(std::move(polygons)) : std::nullopt;
}

Trace Neighbourhood::trace(AxisLine line) const
{
  // Into the domain, and a hair inside its faces, on which a condition may be undecided.
  const auto turns = [&](int axis, double at) {
    const Axis& own = grid().axis(axis);
    return own.periodic ? std::floor((at - own.edge(0)) / own.length()) : 0;
  };
  const auto inside = [&](int axis, double at) {
    const Axis& own = grid().axis(axis);
    return std::clamp(at, own.edge(0) + on_line / 2 * own.widths.front(),
                      own.range().high - on_line / 2 * own.widths.back());
  };
  for (int axis = 0; axis < dimension(); ++axis)
    line.through[axis] =
        inside(axis, line.through[axis] - turns(axis, line.through[axis]) * grid().axis(axis).length());
  Trace trace;
  const Interval range = line.range;
  for (int turn = int(turns(line.axis, range.low)); turn <= int(turns(line.axis, range.high)); ++turn) {
    const double shift = turn * grid().axis(line.axis).length();
    line.range = {inside(line.axis, range.low - shift), inside(line.axis, range.high - shift)};
    append(line, shift, trace);
  }
  trace.front().range.low = range.low;
  for (std::size_t n = 0; n < trace.size(); ++n)
    trace[n].range.high = n + 1 < trace.size() ? trace[n + 1].range.low : range.high;
  return trace;
}

void Neighbourhood::append(const AxisLine& line, double shift, Trace& trace) const
{
  bool is_local = line.range.low >= margin_[line.axis].low && line.range.high <= margin_[line.axis].high;
  for (int axis = 0; axis < dimension(); ++axis)
    is_local = is_local && (axis == line.axis || overlap(margin_[axis], {line.through[axis], line.through[axis]}));
  thread_local std::vector<Crossing> own;
  thread_local std::vector<std::pair<Crossing, Mask>> flips;
  flips.clear();
  Mask inside = 0;
  for (int bit = 0; bit < size(); ++bit) {
    const Near& near = near_[bit];
    const Shape& shape = is_local && near.local ? *near.local : *scene_.regions[near.region].shape;
    own.clear();
    inside |= Mask(is_local && near.cover != Cover::part ? near.cover == Cover::all : shape.trace(line, own)) << bit;
    for (const Crossing& crossing : own) flips.emplace_back(crossing, Mask(1) << bit);
  }
  if (flips.size() > 1) std::ranges::stable_sort(flips, {}, [](const auto& flip) { return flip.first.at; });

  if (trace.empty() || trace.back().inside != inside)
    trace.push_back({{line.range.low + shift, 0}, inside, unit_along(line.axis)});
  Mask previous = 0;
  for (const auto& [crossing, flip] : flips) {
    // Where one region ends and another begins, rounding must leave no gap between them.
    const bool abuts = previous && previous != flip && bool(inside & previous) == bool(inside & flip);
    const double apart = crossing.at + shift - trace.back().range.low;
    inside ^= flip;
    if (previous && apart < (abuts ? 1e-4 : 1e-10) * width(line.axis)) trace.back().inside = inside;
    else trace.push_back({{crossing.at + shift, 0}, inside, crossing.normal});
    previous = flip;
  }
}

}  // namespace calor
