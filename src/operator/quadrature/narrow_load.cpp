#include "operator/quadrature/narrow_load.hpp"

#include <cmath>
#include <numeric>

#include "operator/quadrature/resolution.hpp"

namespace calor {
namespace {

Expression without_shear(const Expression& profile, const Grid& grid)
{
  if (!grid.is_sheared()) return profile;
  const Expression shear = (Expression::of(Variable::y) - grid.axis(1).edge(0)) * grid.shear(grid.axis(1).edge(0) + 1);
  return profile.substitute(Variable::x, Expression::of(Variable::x) + shear);
}

Box corners_on_side(const Index& side)
{
  Box corners = all_corners;
  for (int axis = 0; axis < 3; ++axis)
    if (side[axis]) corners = corners.with(axis, side[axis] > 0, 1 + (side[axis] > 0));
  return corners;
}

}  // namespace

NarrowLoad::NarrowLoad(const Geometry& geometry, const Problem& problem, const Load& load, const Expression& profile,
                       const Box& corners, bool warns)
    : geometry_(geometry),
      grid_(geometry.grid()),
      load_(load),
      given_(profile),
      profile_(without_shear(profile, grid_)),
      corners_(geometry.metric().corners().overlap(load.patch ? corners_on_side(load.patch->side) : corners)),
      is_exposed_(load.region >= 0 && !load.surface.empty()),
      warns_(warns)
{
  const Region* region = load.region >= 0 && !is_exposed_ ? &problem.regions[load.region] : nullptr;
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    const Axis& line = grid_.axis(axis);
    Interval& range = extent_[axis] = line.range();
    if (load.surface == face_names[2 * axis]) range.high = range.low;
    if (load.surface == face_names[2 * axis + 1]) range.low = range.high;
    if (region && region->box && !region->outside && (axis > 0 || !grid_.is_sheared())) {
      range = (*region->box)[axis];
      if (range.low == range.high) range.low = range.high = line.coordinates[line.nearest_node(range.low)];
      else if (!geometry.follows_surfaces() && !is_flat(*region, grid_.dimension()))
        range = {line.edge(line.cell_at(range.low)), line.edge(line.cell_at(range.high) + 1)};
    }
    is_flat_[axis] = range.low == range.high;
    if (is_flat_[axis]) corners_ = corners_.with(axis, 1, 2);
  }
}

/// Along the axes that the profile ignores or that are flat, all cells count as one.
Ranges NarrowLoad::ranges_of(const Box& cells) const
{
  Ranges box = extent_;
  for (const int axis : profile_.axes())
    if (length_of(extent_[axis]) > 0)
      box[axis] = {grid_.axis(axis).edge(cells.low[axis]), grid_.axis(axis).edge(cells.high[axis])};
  return box;
}

/// Those beside this rank's nodes in which the profile is neither all but constant nor gently curved.
void NarrowLoad::find_rough_cells(const Box& cells, std::vector<Index>& found) const
{
  const Ranges box = ranges_of(cells);
  double volume = 1;
  for (const int axis : profile_.axes()) {
    if (length_of(box[axis]) == 0) continue;
    const Axis& line = grid_.axis(axis);
    const int low = grid_.owned().low[axis], high = grid_.owned().high[axis];
    const bool wraps = line.periodic && low == 0 && cells.high[axis] == line.cells();
    if (!wraps && (cells.low[axis] >= high || cells.high[axis] < low)) return;
    volume *= length_of(box[axis]);
  }
  const Interval values = profile_.formula().bounds(box);
  if (length_of(values) * volume <= 1e-4 * scale_) return;
  const auto is_gentle = [&](int axis) {
    return length_of(box[axis]) == 0 ||
           std::pow(widest_cell(grid_.axis(axis), box[axis]), 2) * magnitude_of(profile_.curvature(axis).bounds(box)) <=
               2e-3 * magnitude_of(values);
  };
  if (std::isfinite(length_of(values)) && profile_.is_smooth(box) && std::ranges::all_of(profile_.axes(), is_gentle))
    return;
  if (cells.size() == 1) return found.push_back(cells.low);
  const int axis = std::ranges::max(profile_.axes(), {}, [&](int one) { return cells.extent(one); });
  const int middle = cells.low[axis] + cells.extent(axis) / 2;
  find_rough_cells(cells.with(axis, cells.low[axis], middle), found);
  find_rough_cells(cells.with(axis, middle, cells.high[axis]), found);
}

std::vector<PetscInt> NarrowLoad::nodes_of(const std::vector<Index>& cells) const
{
  std::vector<PetscInt> nodes;
  for (const Index& cell : cells) {
    Box around = grid_.owned();
    for (int axis = 0; axis < grid_.dimension(); ++axis) {
      const Axis& line = grid_.axis(axis);
      const int nearest = is_flat_[axis] ? line.nearest_node(extent_[axis].low) : 0;
      if (is_flat_[axis]) around = around.with(axis, nearest, nearest + 1);
      else if (profile_.formula().depends_on(Variable(axis)))
        around = around.with(axis, cell[axis], cell[axis] + line.nodes_per_cell());
    }
    around.for_each([&](Index node) {
      for (int axis = 0; axis < grid_.dimension(); ++axis) node[axis] = grid_.axis(axis).wrap(node[axis]);
      if (grid_.owned().contains(node)) nodes.push_back(PetscInt(grid_.owned().offset(node)));
    });
  }
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

/// The part of the load's own patch at those nodes.
Patch NarrowLoad::entries_at(const std::vector<PetscInt>& nodes)
{
  Patch part;
  if (!load_.patch) {
    const bool is_whole = corners_ == geometry_.metric().corners();
    if (!volumes_) volumes_ = is_whole ? geometry_.volumes() : geometry_.volumes_in(corners_);
    if (!is_whole) part.side = side_of(corners_);
    for (const PetscInt node : nodes)
      if (const double volume = volumes_->at(grid_.owned().index(node)); volume > 0) part.add(node, volume);
    return part;
  }
  const Patch& whole = *load_.patch;
  part.side = whole.side;
  for (const PetscInt node : nodes) {
    const auto [first, last] = std::equal_range(whole.nodes.begin(), whole.nodes.end(), node);
    for (std::ptrdiff_t n = first - whole.nodes.begin(); n < last - whole.nodes.begin(); ++n) {
      part.add(node, whole.weights[n]);
      if (!whole.places.empty()) part.places.push_back(whole.places[n]);
    }
  }
  return part;
}

/// A piece of a plane counts if a cell on either side of it does.
NarrowLoad::Cover NarrowLoad::cover_of(const Index& cell) const
{
  Box touching{cell, cell + Index{1, 1, 1}};
  bool is_clipped = false;
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    const Axis& line = grid_.axis(axis);
    if (is_flat_[axis]) touching.low[axis] -= line.nodes_per_cell() - 1;
    if (is_flat_[axis]) continue;
    if (!line.has_cell(cell[axis])) return Cover::none;
    const int own = line.wrap(cell[axis]);
    const double inside =
        (std::min(line.edge(own + 1), extent_[axis].high) - std::max(line.edge(own), extent_[axis].low)) /
        line.widths[own];
    if (inside < 1e-6) return Cover::none;
    is_clipped = is_clipped || inside < 1 - 1e-6 || !geometry_.has_nodes_on_faces();
  }
  const bool fills_region = load_.region >= 0 && std::ranges::count(is_flat_, true) == 0;
  Cover cover = Cover::none;
  touching.for_each([&](const Index& one) {
    if (geometry_.is_solid(one) && (!fills_region || geometry_.cells_of(load_.region).contains(one)))
      cover = is_clipped ? std::max(cover, Cover::part) : Cover::whole;
    else if (geometry_.materials().at(one) == no_material && geometry_.labels().at(one) != no_material)
      cover = std::max(cover, Cover::part);
  });
  return cover;
}

/// Within the load's extent.
Ranges NarrowLoad::corner_of(const Index& node, const Corner& corner) const
{
  Ranges box = extent_;
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    if (is_flat_[axis]) continue;
    const Interval half = geometry_.metric().half_cell(axis, node[axis], corner[axis]);
    box[axis] = {std::max(half.low, extent_[axis].low), std::min(half.high, extent_[axis].high)};
  }
  return box;
}

Moments NarrowLoad::integrate(const Ranges& box)
{
  const Moments moments = integrate_cell(profile_, box, grid_.coordinates(), scale_);
  is_sure_ = is_sure_ && moments.is_sure;
  return moments;
}

double NarrowLoad::over_solid(const Index& node, double weight)
{
  const Metric& metric = geometry_.metric();
  double sum = 0, left = weight, part_sum = 0, part_measure = 0;
  corners_.for_each([&](const Corner& corner) {
    const Index cell = cell_at(node, corner);
    const Cover cover = cover_of(cell);
    if (cover == Cover::none) return;
    const Ranges box = corner_of(node, corner);
    Index key{};
    int side = 0;
    double along = 1, across = 1;  // the corner's measure along the profile's axes, and along the others
    for (int axis = 0; axis < 3; ++axis) {
      const bool is_read = length_of(extent_[axis]) > 0 && profile_.formula().depends_on(Variable(axis));
      (is_read ? along : across) *=
          is_flat_[axis] ? (extent_[axis].low > 0 || axis > 0 || grid_.coordinates() == Coordinates::cartesian
                                ? metric.surface(axis, extent_[axis].low)
                                : 1)
          : cover == Cover::whole || axis >= grid_.dimension() ? metric.share(axis, node[axis], corner[axis])
          : length_of(box[axis]) > 0                           ? metric.measure(axis, box[axis])
                                                               : 0;
      if (is_read) key[axis] = grid_.axis(axis).wrap(cell[axis]), side |= (1 - corner[axis]) << axis;
    }
    if (cover == Cover::part) {
      if (along * across > 0) part_sum += along * across * integrate(box).mean();
      part_measure += along * across;
      return;
    }
    if (!cells_.contains(key)) cells_[key] = integrate(ranges_of({key, key + Index{1, 1, 1}}));
    sum += across * cells_[key].of_corner[side];
    left -= along * across;
  });
  is_guess_ = std::abs(left - part_measure) > 1e-3 * weight;
  return part_measure > 0 ? sum + left * part_sum / part_measure : sum;
}

/// The surface is taken to be flat, and across the axis along which solid and void differ most.
double NarrowLoad::over_surface(const Index& node, const Position& place, double weight)
{
  const auto is_solid = [&](const Index& cell) { return geometry_.is_solid_material(geometry_.labels().at(cell)); };
  std::array<double, 3> contrast{};
  const Position centre = grid_.position(node);
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    contrast[axis] = std::abs(place[axis] - centre[axis]) / widest_cell(grid_.axis(axis), {place[axis], place[axis]});
    if (!geometry_.has_nodes_on_faces() || !grid_.axis(axis).has_cell(node[axis] - 1) ||
        !grid_.axis(axis).has_cell(node[axis]))
      continue;
    corners_.with(axis, 1, 2).for_each([&](const Corner& corner) {
      contrast[axis] += is_solid(cell_at(node, corner)) != is_solid(cell_at(node, corner) + along(axis, -1));
    });
  }
  const int normal = int(std::ranges::max_element(contrast) - contrast.begin());
  double sum = 0, measure = 0;
  corners_.with(normal, 1, 2).for_each([&](const Corner& corner) {
    double area = 1;
    for (int axis = 0; axis < 3; ++axis)
      area *= axis == normal ? geometry_.metric().surface(axis, place[axis])
                             : geometry_.metric().share(axis, node[axis], corner[axis]);
    if (!(area > 0)) return;
    Corner inside = corner;
    inside[normal] = int(grid_.axis(normal).has_cell(node[normal]));
    Ranges box = corner_of(node, inside);
    box[normal].low = box[normal].high = place[normal] - (normal == 0 ? grid_.shear(place[1]) : 0);
    sum += area * integrate(box).mean();
    measure += area;
  });
  is_guess_ = std::abs(weight - measure) > 1e-3 * weight && std::abs(4 * weight - measure) > 1e-3 * weight &&
              std::abs(2 * weight - measure) > 1e-3 * weight;
  return measure > 0 ? weight * sum / measure : 0;
}

bool NarrowLoad::is_resolved_at(double time)
{
  const Untrapped untrapped;
  extent_[3] = {time, time};
  // The nodes' errors at a moving edge cancel only over its whole passage, so do not go back to them on the way.
  if (scale_ > 0 && !profile_.is_smooth(extent_)) return false;
  return corners_.empty() || is_resolved(profile_, grid_, extent_);
}

Patch NarrowLoad::missed_at(double time)
{
  if (is_resolved_at(time)) return {};
  const Untrapped untrapped;
  scale_ = find_peak(profile_.formula(), extent_).integral;
  cells_.clear();
  Box cells{{}, {1, 1, 1}};
  for (const int axis : profile_.axes())
    if (length_of(extent_[axis]) > 0)
      cells = cells.with(axis, grid_.axis(axis).cell_at(extent_[axis].low),
                         grid_.axis(axis).cell_at(extent_[axis].high) + 1);
  std::vector<Index> rough;
  find_rough_cells(cells, rough);
  const Patch entries = entries_at(nodes_of(rough));
  const std::vector<double> values = evaluate_at(given_, grid_, entries, time, nullptr, evaluate_slope);

  Patch missed{{}, {}, entries.side};
  double gross = 0, guessed = 0;
  for (std::size_t first = 0, end = 0; first < entries.size(); first = end) {
    const Index node = grid_.owned().index(entries.nodes[first]);
    double weight = 0, nodal = 0, integral = 0;
    for (; end < entries.size() && entries.nodes[end] == entries.nodes[first]; ++end) {
      weight += entries.weights[end];
      nodal += entries.weights[end] * values[end];
      if (is_exposed_)
        integral += over_surface(node, entries.places.empty() ? grid_.position(node) : entries.places[end],
                                 entries.weights[end]);
    }
    if (!is_exposed_) integral = over_solid(node, weight);
    missed.add(entries.nodes[first], integral - nodal);
    gross += std::abs(integral);
    if (is_guess_) guessed += std::abs(integral - nodal);
  }
  if ((!is_sure_ || guessed > 0.2 * gross) && std::exchange(warns_, false))
    warn(MPI_COMM_SELF,
         text(load_.density.label(), " is too narrow for the grid", is_sure_ ? " where it meets a curved surface" : "",
              given_.depends_on(Variable::t) ? text(" at t = ", time) : "",
              ", so its heat may be wrong: refine the grid there"));
  return missed;
}

}  // namespace calor
