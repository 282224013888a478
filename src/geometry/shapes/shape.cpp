// Boxes, and the shape of a region as the intersection of its parts.
#include "geometry/shapes/shape.hpp"

namespace calor {
namespace {

class BoxShape : public Shape {
public:
  /// A face on the domain's is no surface of the box.
  BoxShape(const Bounds& box, const Grid& grid) : box_(everywhere)
  {
    const Bounds own = snapped(box, grid);
    for (int axis = 0; axis < grid.dimension(); ++axis) {
      const Interval domain = grid.axis(axis).range();
      if (own[axis].low > domain.low) box_[axis].low = own[axis].low;
      if (own[axis].high < domain.high) box_[axis].high = own[axis].high;
    }
  }

  [[nodiscard]] Bounds bounds() const override { return box_; }

  [[nodiscard]] Cover cover(const Bounds& box) const override
  {
    if (!overlap(box, box_)) return Cover::none;
    for (int axis = 0; axis < 3; ++axis)
      if (box[axis].low < box_[axis].low || box[axis].high >= box_[axis].high) return Cover::part;
    return Cover::all;
  }

  bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const override
  {
    const auto holds = [&](int axis, double at) { return at >= box_[axis].low && at < box_[axis].high; };
    for (int axis = 0; axis < 3; ++axis)
      if (axis != line.axis && !holds(axis, line.through[axis])) return false;
    for (const double face : {box_[line.axis].low, box_[line.axis].high})
      if (face > line.range.low && face <= line.range.high) crossings.push_back({face, unit_along(line.axis)});
    return holds(line.axis, line.range.low);
  }

  void add_planes(const Bounds& /*box*/, Planes& planes) const override
  {
    for (int axis = 0; axis < 3; ++axis) planes[axis].insert(planes[axis].end(), {box_[axis].low, box_[axis].high});
  }

private:
  Bounds box_;
};

class Intersection : public Shape {
public:
  Intersection(std::vector<std::shared_ptr<const Shape>> parts, bool outside)
      : parts_(std::move(parts)), outside_(outside)
  {
  }

  [[nodiscard]] Bounds bounds() const override
  {
    Bounds all = everywhere;
    if (outside_) return all;
    for (const auto& part : parts_) {
      const Bounds own = part->bounds();
      for (int axis = 0; axis < 3; ++axis)
        all[axis] = {std::max(all[axis].low, own[axis].low), std::min(all[axis].high, own[axis].high)};
    }
    return all;
  }

  [[nodiscard]] Cover cover(const Bounds& box) const override
  {
    Cover least = Cover::all;
    for (auto part = parts_.begin(); part != parts_.end() && least != Cover::none; ++part)
      least = std::min(least, (*part)->cover(box));
    return outside_ && least != Cover::part ? (least == Cover::all ? Cover::none : Cover::all) : least;
  }

  bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const override
  {
    if (parts_.size() == 1) return parts_[0]->trace(line, crossings) != outside_;
    std::vector<std::pair<Crossing, int>> steps;  // in the count of parts that do not hold
    std::vector<Crossing> own;
    int lacking = 0;
    for (const auto& part : parts_) {
      own.clear();
      bool inside = part->trace(line, own);
      if (!inside && own.empty()) return outside_;  // a later condition need have no value here
      lacking += int(!inside);
      for (const Crossing& crossing : own) steps.emplace_back(crossing, (inside = !inside) ? -1 : 1);
    }
    std::ranges::stable_sort(steps, {}, [](const auto& step) { return step.first.at; });
    const bool starts_inside = lacking == 0;
    for (const auto& [crossing, step] : steps) {
      if (lacking == 0 || lacking + step == 0) crossings.push_back(crossing);
      lacking += step;
    }
    return starts_inside != outside_;
  }

  [[nodiscard]] std::unique_ptr<Shape> within(const Bounds& box) const override
  {
    std::vector<std::shared_ptr<const Shape>> parts;
    for (const auto& part : parts_) {
      const std::shared_ptr<const Shape> local = part->within(box);
      parts.push_back(local ? local : part);
    }
    return std::make_unique<Intersection>(std::move(parts), outside_);
  }

  void add_planes(const Bounds& box, Planes& planes) const override
  {
    for (const auto& part : parts_) part->add_planes(box, planes);
  }

  bool add_polygons(const Bounds& box, std::vector<Polygon>& polygons) const override
  {
    const auto is_whole = [&](const auto& part) { return part->cover(box) == Cover::all; };
    if (std::ranges::count_if(parts_, is_whole) + 1 < std::ssize(parts_)) return false;
    return std::ranges::all_of(parts_,
                               [&](const auto& part) { return is_whole(part) || part->add_polygons(box, polygons); });
  }

private:
  std::vector<std::shared_ptr<const Shape>> parts_;
  bool outside_;
};

}  // namespace

Bounds snapped(Bounds box, const Grid& grid)
{
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const double slack = rounding_of_edges(box[axis], line.length());
    for (double* face : {&box[axis].low, &box[axis].high})
      if (const double nearest = line.coordinates[line.nearest_node(*face)]; std::abs(nearest - *face) <= slack)
        *face = nearest;
  }
  return box;
}

std::unique_ptr<Shape> make_shape(const Region& region, const Grid& grid)
{
  std::vector<std::unique_ptr<Shape>> parts;
  if (region.box) parts.push_back(std::make_unique<BoxShape>(*region.box, grid));
  if (region.triangles) parts.push_back(make_mesh(*region.triangles, grid));
  if (region.where) parts.push_back(make_condition(*region.where, grid));
  if (parts.size() == 1 && !region.outside) return std::move(parts[0]);
  return std::make_unique<Intersection>(
      std::vector<std::shared_ptr<const Shape>>(std::make_move_iterator(parts.begin()),
                                                std::make_move_iterator(parts.end())),
      region.outside);
}

}  // namespace calor
