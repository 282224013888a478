// All that calor asks of a shape: what it covers of a box, and where it meets a line along an axis.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "grid/grid.hpp"

namespace calor {

struct AxisLine {
  int axis = 0;
  Position through{};
  Interval range;

  [[nodiscard]] Position at(double coordinate) const
  {
    Position point = through;
    point[axis] = coordinate;
    return point;
  }
};

struct Crossing {
  double at = 0;
  Position normal{};  ///< a unit vector, which may point either way
};

/// A flat part of a surface.
struct Polygon {
  double area = 0;
  Position centroid{}, normal{};
};

enum class Cover : std::uint8_t { none, part, all };

/// For each axis, coordinates of planes across it.
using Planes = std::array<std::vector<double>, 3>;

/// Threads may ask at once. Any function may throw on one rank alone.
class Shape {
public:
  virtual ~Shape() = default;

  /// Nothing of the shape lies outside these.
  [[nodiscard]] virtual Bounds bounds() const = 0;
  /// It may say `part` where it cannot be sure.
  [[nodiscard]] virtual Cover cover(const Bounds& box) const = 0;
  /// Appends the crossings in ascending order, and returns whether the line starts inside.
  virtual bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const = 0;
  /// A shape that is the same within `box` and quicker to trace, or null.
  [[nodiscard]] virtual std::unique_ptr<Shape> within(const Bounds& /*box*/) const { return nullptr; }
  /// Adds those of its flat faces across an axis that it knows to pass through `box`.
  virtual void add_planes(const Bounds& /*box*/, Planes& /*planes*/) const {}
  /// Appends the parts of its surface that may lie in `box`, faces included. Returns false if it has no exact ones.
  virtual bool add_polygons(const Bounds& /*box*/, std::vector<Polygon>& /*polygons*/) const { return false; }

  [[nodiscard]] bool contains(const Position& point) const
  {
    std::vector<Crossing> none;
    return trace({0, point, {point[0], point[0]}}, none);
  }
};

std::unique_ptr<Shape> make_condition(const Expression& condition, const Grid& grid);
std::unique_ptr<Shape> make_mesh(const Triangles& triangles, const Grid& grid);
/// What the region's box, condition and triangles all hold or, with -region_NAME_outside, the rest.
std::unique_ptr<Shape> make_shape(const Region& region, const Grid& grid);

/// `box` with each face that is a grid line but for rounding moved onto it.
Bounds snapped(Bounds box, const Grid& grid);

inline constexpr Bounds everywhere{{{-HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, HUGE_VAL}}};

inline bool overlap(const Interval& a, const Interval& b) { return a.low <= b.high && b.low <= a.high; }
inline bool overlap(const Bounds& a, const Bounds& b)
{
  return overlap(a[0], b[0]) && overlap(a[1], b[1]) && overlap(a[2], b[2]);
}
inline double middle(const Interval& range) { return (range.low + range.high) / 2; }
inline double dot(const Position& a, const Position& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline Position difference(const Position& a, const Position& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

inline Position unit_along(int axis)
{
  Position unit{};
  unit[axis] = 1;
  return unit;
}

/// `vector` at length 1 or, if it has no direction, the unit vector along `axis`.
inline Position normalised(const Position& vector, int axis)
{
  const double length = std::sqrt(dot(vector, vector));
  if (!(length > 0 && std::isfinite(length))) return unit_along(axis);
  return {vector[0] / length, vector[1] / length, vector[2] / length};
}

}  // namespace calor
