#include "geometry/cut/survey.hpp"

namespace calor {

Chord chord_through(const Neighbourhood& near, int axis, const Position& through)
{
  const Interval range = near.box()[axis];
  const double slack = on_line * near.width(axis);
  Chord chord{{axis, through, range}, near.trace({axis, through, {range.low - slack, range.high + slack}})};
  Trace& stretches = chord.stretches;
  chord.before = stretches.front().inside;
  chord.after = stretches.back().inside;
  chord.last_normal = stretches.back().normal;
  std::erase_if(stretches, [&](const Stretch& one) {
    return one.range.high <= range.low + slack || one.range.low >= range.high - slack;
  });
  stretches.front().range.low = range.low;
  stretches.back().range.high = range.high;
  return chord;
}

Survey::Survey(const Neighbourhood& near, const Metric& metric) : near_(near), metric_(metric)
{
  const Planes known = near.planes();
  for (int axis = 0; axis < near.dimension(); ++axis) {
    planes_[axis] = {near.box()[axis].low, middle(near.box()[axis]), near.box()[axis].high};
    for (const double at : known[axis]) add_plane(axis, at);
  }
  // A condition's flat faces show only to the lines that cross them.
  for (int round = 0; round < 3; ++round) {
    cut_strips();
    if (!trace_bundles()) break;
  }
  const double sum = facing_[0] + facing_[1] + facing_[2];
  for (int axis = 0; axis < near.dimension(); ++axis)
    facing_[axis] = sum > 0 ? facing_[axis] / sum : 1.0 / near.dimension();
}

bool Survey::add_plane(int axis, double at)
{
  constexpr std::size_t most = 16;
  std::vector<double>& planes = planes_[axis];
  const auto above = std::ranges::lower_bound(planes, at);
  if (above == planes.begin() || above == planes.end() || planes.size() == most ||
      std::min(*above - at, at - *(above - 1)) < on_line * near_.width(axis))
    return false;
  planes.insert(above, at);
  return true;
}

void Survey::cut_strips()
{
  const int lines_across = near_.dimension() == 2 ? 16 : 2;
  for (int axis = 0; axis < 3; ++axis) {
    strips_[axis].assign(axis < near_.dimension() ? 0 : 1, {0, 1, 0});
    for (std::size_t n = 1; n < planes_[axis].size(); ++n) {
      const double low = planes_[axis][n - 1], high = planes_[axis][n];
      const int count = int(std::ceil(lines_across * (high - low) / near_.width(axis) - 1e-9));
      for (int strip = 0; strip < count; ++strip) {
        const Interval range{std::lerp(low, high, double(strip) / count), std::lerp(low, high, (strip + 1.0) / count)};
        // A hair off the middle, which would often lie in a diagonal surface.
        const double at = middle(range) + on_line * std::sqrt(2.0 + axis) * (range.high - range.low);
        strips_[axis].push_back({at, metric_.measure(axis, range), int(at > middle(near_.box()[axis])) << axis});
      }
    }
  }
}

/// Returns whether it has found further flat faces.
bool Survey::trace_bundles()
{
  bool found = false;
  facing_ = {};
  for (int axis = 0; axis < near_.dimension(); ++axis) {
    const int u = (axis + 1) % 3, v = (axis + 2) % 3;
    chords_[axis].clear();
    chords_[axis].reserve(strips_[u].size() * strips_[v].size());
    for (const Strip& first : strips_[u])
      for (const Strip& second : strips_[v]) {
        Position through = near_.centre();
        through[u] = first.at;
        through[v] = second.at;
        Chord& chord = chords_[axis].emplace_back(chord_through(near_, axis, through));
        chord.weight = first.weight * second.weight;
        chord.corner = first.corner | second.corner;
        for (auto next = chord.stretches.begin() + 1; next != chord.stretches.end(); ++next) {
          facing_[axis] += area_at(chord, next->range.low, next->normal);
          if (std::abs(next->normal[axis]) == 1 && near_.dimension() > 1)
            found = add_plane(axis, next->range.low) || found;
        }
      }
  }
  return found;
}

/// The lines along each axis measure the area times the square of the normal's component, and those add up to 1.
double Survey::area_at(const Chord& chord, double at, const Position& normal) const
{
  return chord.weight * metric_.surface(chord.line.axis, at) * std::abs(normal[chord.line.axis]);
}

std::vector<Aperture> Survey::apertures(int axis, double at) const
{
  std::vector<Aperture> found;
  Position through = near_.centre();
  through[axis] = at;
  if (near_.dimension() == 1) {
    if (const Mask inside = near_.at(through); near_.is_solid(inside)) found.push_back({{through, inside, 0}, 1});
    return found;
  }
  // Along the lines that cross the surface most squarely.
  int along = (axis + 1) % 3, across = (axis + 2) % 3;
  if (along >= near_.dimension() || facing_[across] > facing_[along]) std::swap(along, across);
  for (const Strip& strip : strips_[across]) {
    through[across] = strip.at;
    Chord chord = chord_through(near_, along, through);
    chord.weight = strip.weight;
    chord.corner = strip.corner;
    for_parts(chord, [&](const Sample& sample, double area) {
      if (near_.is_solid(sample.inside)) found.push_back({sample, area});
    });
  }
  return found;
}

}  // namespace calor
