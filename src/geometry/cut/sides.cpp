#include "geometry/cut/sides.hpp"

#include <numeric>

namespace calor {

std::optional<Sample> nearest_solid(const Neighbourhood& near, const Position& point, const Bounds& reach)
{
  if (const Mask inside = near.at(point); near.is_solid(inside)) return Sample{point, inside, 0};
  std::optional<Sample> nearest;
  double least = HUGE_VAL;
  for (int axis = 0; axis < near.dimension(); ++axis) {
    const AxisLine line{axis, point, {point[axis] + reach[axis].low, point[axis] + reach[axis].high}};
    const Trace trace = near.trace(line);
    for (std::size_t n = 0; n < trace.size(); ++n) {
      if (!near.is_solid(trace[n].inside)) continue;
      const auto [low, high] = trace[n].range;
      const bool above = low + high > 2 * point[axis];
      const Position& normal = trace[above ? n : std::min(n + 1, trace.size() - 1)].normal;
      const double distance = std::abs(((above ? low : high) - point[axis]) * normal[axis]);
      if (distance >= least * (1 - 1e-6)) continue;  // a tie must fall alike from every cell
      least = distance;
      nearest = {line.at(std::lerp(low, high, above ? 1e-3 : 1 - 1e-3)), trace[n].inside, 0};
    }
  }
  return nearest;
}

bool has_path(const Neighbourhood& near, const Position& from, const Position& to,
              const std::function<bool(Mask)>& passable)
{
  std::array<int, 3> order{0, 1, 2};
  do {
    Position here = from;
    const auto is_clear = [&](int axis) {
      const AxisLine leg{axis, here, {std::min(here[axis], to[axis]), std::max(here[axis], to[axis])}};
      here[axis] = to[axis];
      return std::ranges::all_of(near.trace(leg), passable, &Stretch::inside);
    };
    if (std::all_of(order.begin(), order.begin() + near.dimension(), is_clear)) return true;
  } while (std::next_permutation(order.begin(), order.begin() + near.dimension()));
  return false;
}

Sides::Sides(const Neighbourhood& near, const Survey& survey) : near_(near)
{
  const Grid& grid = near.grid();
  const Index cell{grid.axis(0).wrap(near.cell()[0]), grid.axis(1).wrap(near.cell()[1]),
                   grid.axis(2).wrap(near.cell()[2])};
  for (const ContactPlane& plane : near.scene().planes) {
    Position point = near.centre();
    point[plane.axis] = plane.at;
    if (plane.cells.contains(cell) && (!plane.where || (*plane.where)(point) != 0)) planes_.push_back(&plane);
  }
  has_slit_ = find_slit(survey);
  for (int corner = 0; is_parted() && corner < 1 << near.dimension(); ++corner) {
    Bounds reach{};
    for (int axis = 0; axis < near.dimension(); ++axis) {
      const Axis& line = grid.axis(axis);
      const auto width = [&](int one) { return line.has_cell(one) ? line.widths[line.wrap(one)] : 0; };
      const int index = node_of(cell, corner)[axis];
      reach[axis] = {-1.5 * width(index - 1), 1.5 * width(index)};
    }
    anchors_[corner] = nearest_solid(near, node(corner), reach);
  }
}

Position Sides::node(int corner) const
{
  Position point = near_.corner(corner);
  for (int axis = 0; axis < 3; ++axis) point[axis] += near_.scene().hair(axis, node_of(near_.cell(), corner)[axis]);
  return point;
}

/// Looks into the void from the walls that face each way, for solid so near that one node's box could hold both.
bool Sides::find_slit(const Survey& survey) const
{
  for (int axis = 0; axis < near_.dimension(); ++axis) {
    std::array<bool, 2> looked{};
    const auto sees_solid = [&](const Chord& chord, double at, const Position& normal, Mask below, Mask above) {
      const bool upwards = near_.is_solid(below);
      if (upwards == near_.is_solid(above) || std::abs(normal[axis]) < 0.57 || std::exchange(looked[upwards], true))
        return false;
      double across = 0;
      for (int other = 0; other < 3; ++other) across += std::abs(normal[other] / normal[axis]) * near_.width(other);
      const double start = 2 * on_line * near_.width(axis), end = std::min(across, 3 * near_.width(axis)) - start;
      const Trace beyond = near_.trace(
          {axis, chord.line.through, upwards ? Interval{at + start, at + end} : Interval{at - end, at - start}});
      return std::ranges::any_of(beyond, [&](const Stretch& one) { return near_.is_solid(one.inside); });
    };
    for (const Chord& chord : survey.chords(axis)) {
      const Trace& own = chord.stretches;
      if (sees_solid(chord, chord.line.range.low, own.front().normal, chord.before, own.front().inside) ||
          sees_solid(chord, chord.line.range.high, chord.last_normal, own.back().inside, chord.after))
        return true;
      bool has_met_solid = near_.is_solid(own.front().inside);
      for (std::size_t n = 1; n < own.size(); ++n) {
        const bool enters = near_.is_solid(own[n].inside) && !near_.is_solid(own[n - 1].inside);
        if ((enters && std::exchange(has_met_solid, true) && std::abs(own[n].normal[axis]) > 0.57) ||
            sees_solid(chord, own[n].range.low, own[n].normal, own[n - 1].inside, own[n].inside))
          return true;
      }
    }
  }
  return false;
}

bool Sides::touches(const Sample& sample, int corner) const
{
  if (!is_parted()) return true;
  const std::optional<Sample>& anchor = anchors_[corner];
  return anchor && (!has_slit_ ||
                    has_path(near_, sample.point, anchor->point, [&](Mask inside) { return near_.is_solid(inside); }));
}

bool Sides::belongs(const Sample& sample, int corner) const
{
  if (!is_parted()) return true;
  const std::optional<Sample>& anchor = anchors_[corner];
  const auto parts = [&](const ContactPlane* plane) {
    return (sample.point[plane->axis] > plane->at) != bool(corner >> plane->axis & 1);
  };
  return anchor && near_.wrapped_material(sample.inside) == near_.wrapped_material(anchor->inside) &&
         std::ranges::none_of(planes_, parts) && touches(sample, corner);
}

std::array<int, 8> Sides::by_distance(const Position& point) const
{
  std::array<int, 8> corners{};
  std::array<double, 8> distances{};
  std::iota(corners.begin(), corners.end(), 0);
  for (const int corner : corners) {
    const Position apart = difference(near_.corner(corner), point);
    distances[corner] = corner < 1 << near_.dimension() ? dot(apart, apart) : HUGE_VAL;
  }
  std::ranges::sort(corners, {}, [&](int corner) { return std::pair(distances[corner], corner); });
  return corners;
}

std::optional<int> Sides::owner(const Sample& sample, unsigned corners) const
{
  if (corners >> sample.corner & 1 && belongs(sample, sample.corner)) return sample.corner;
  for (const int corner : by_distance(sample.point))
    if (corner < 1 << near_.dimension() && corner != sample.corner && corners >> corner & 1 && belongs(sample, corner))
      return corner;
  return {};
}

std::optional<Edge> Sides::owning_edge(const Sample& sample, int axis,
                                       const std::function<bool(const Edge&)>& suits) const
{
  for (const int corner : by_distance(sample.point)) {
    const Edge edge{std::int8_t(axis), std::int8_t(corner)};
    if (corner < 1 << near_.dimension() && corner != edge.other_corner() && suits(edge) && belongs(sample, corner) &&
        belongs(sample, edge.other_corner()))
      return edge;
  }
  return {};
}

}  // namespace calor
