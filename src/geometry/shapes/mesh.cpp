// The inside of a surface of triangles, by the parity of a line's crossings.
//
// A line that meets an edge or a vertex is moved off it by an infinitely small step, the same for all triangles that
// share it (Edelsbrunner and Mucke's simulation of simplicity, ACM Trans. Graph. 9, 1990). So no crossing is missed or
// counted twice, and neither the triangles' normals nor their order of corners matter.
#include <numeric>
#include <span>

#include "geometry/shapes/shape.hpp"

namespace calor {
namespace {

Position cross(const Position& a, const Position& b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

struct Triangle {
  std::array<Position, 3> corners;
  int body;

  [[nodiscard]] Position area() const
  {
    return cross(difference(corners[1], corners[0]), difference(corners[2], corners[0]));
  }
  [[nodiscard]] Interval extent(int axis) const
  {
    const auto [low, high] = std::minmax({corners[0][axis], corners[1][axis], corners[2][axis]});
    return {low, high};
  }

  /// By separating axes: those of the box, the normal, and the products of their edges.
  [[nodiscard]] bool meets(const Bounds& box) const
  {
    if (!overlap(box, {extent(0), extent(1), extent(2)})) return false;
    const Position centre{middle(box[0]), middle(box[1]), middle(box[2])};
    const std::array<Position, 3> seen{difference(corners[0], centre), difference(corners[1], centre),
                                       difference(corners[2], centre)};
    const auto separates = [&](const Position& direction) {
      double radius = 0;
      for (int axis = 0; axis < 3; ++axis) radius += std::abs(direction[axis]) * (box[axis].high - centre[axis]);
      const auto [low, high] = std::minmax({dot(seen[0], direction), dot(seen[1], direction), dot(seen[2], direction)});
      return low > radius || high < -radius;
    };
    if (separates(area())) return false;
    for (int edge = 0; edge < 3; ++edge)
      for (int axis = 0; axis < 3; ++axis)
        if (separates(cross(difference(seen[edge], seen[(edge + 1) % 3]), unit_along(axis)))) return false;
    return true;
  }

  /// Its part within a box, by Sutherland and Hodgman's clipping.
  [[nodiscard]] Polygon clipped(const Bounds& box) const
  {
    std::array<Position, 10> points{corners[0], corners[1], corners[2]}, kept{};
    int count = 3;
    for (int face = 0; face < 6 && count > 0; ++face) {
      const int axis = face / 2;
      const auto depth = [&](const Position& point) {
        return face % 2 ? box[axis].high - point[axis] : point[axis] - box[axis].low;
      };
      int next = 0;
      for (int n = 0; n < count && next < 9; ++n) {
        const Position &from = points[n], &to = points[(n + 1) % count];
        if (depth(from) >= 0) kept[next++] = from;
        if ((depth(from) >= 0) == (depth(to) >= 0)) continue;
        for (int other = 0; other < 3; ++other)
          kept[next][other] = std::lerp(from[other], to[other], depth(from) / (depth(from) - depth(to)));
        ++next;
      }
      points = kept;
      count = next;
    }
    Polygon polygon{0, {}, normalised(area(), 0)};
    for (int n = 2; n < count; ++n) {
      const double part =
          dot(cross(difference(points[n - 1], points[0]), difference(points[n], points[0])), polygon.normal) / 2;
      polygon.area += part;
      for (int axis = 0; axis < 3; ++axis)
        polygon.centroid[axis] += part * (points[0][axis] + points[n - 1][axis] + points[n][axis]) / 3;
    }
    for (double& coordinate : polygon.centroid) coordinate /= polygon.area > 0 ? polygon.area : 1;
    return polygon;
  }

  /// Where the whole of a line along `axis` passes through it.
  [[nodiscard]] std::optional<double> crossing(int axis, const Position& through) const
  {
    const int u = (axis + 1) % 3, v = (axis + 2) % 3;
    std::array<double, 3> weights{};
    int turns = 0;
    for (int edge = 0; edge < 3; ++edge) {
      const Position *from = &corners[(edge + 1) % 3], *to = &corners[(edge + 2) % 3];
      const int direction = *to < *from ? -1 : 1;  // both triangles of an edge then round alike
      if (direction < 0) std::swap(from, to);
      const double du = (*to)[u] - (*from)[u], dv = (*to)[v] - (*from)[v];
      const double area = du * (through[v] - (*from)[v]) - dv * (through[u] - (*from)[u]);
      const double side = area != 0 ? area : dv != 0 ? -dv : du;
      turns += side > 0 ? direction : side < 0 ? -direction : 0;
      weights[edge] = direction * area;
      if (std::abs(turns) != edge + 1) return {};
    }
    const double sum = weights[0] + weights[1] + weights[2];
    if (sum == 0) return corners[0][axis];
    return corners[0][axis] +
           (weights[1] * (corners[1][axis] - corners[0][axis]) + weights[2] * (corners[2][axis] - corners[0][axis])) /
               sum;
  }
};

/// The bodies that a point is in.
class Parity {
public:
  [[nodiscard]] bool inside() const { return !bodies_.empty(); }
  void cross(int body)
  {
    if (std::erase(bodies_, body) == 0) bodies_.push_back(body);
  }

private:
  std::vector<int> bodies_;
};

/// Follows `line` from where `parity` holds, which is at `start` on its axis. `for_near(visit)` offers all triangles
/// that it may cross.
template <class ForNear>
bool follow(const AxisLine& line, double start, Parity& parity, ForNear for_near, std::vector<Crossing>& crossings)
{
  std::vector<std::pair<double, const Triangle*>> hits;
  for_near([&](const Triangle& triangle) {
    const std::optional<double> at = triangle.crossing(line.axis, line.through);
    if (!at) return;
    if ((*at > start) != (*at > line.range.low)) parity.cross(triangle.body);
    if (*at > line.range.low && *at <= line.range.high) hits.emplace_back(*at, &triangle);
  });
  const bool starts_inside = parity.inside();
  std::ranges::sort(hits);
  bool inside = starts_inside;
  for (std::size_t n = 0; n < hits.size(); ++n) {
    const auto [at, triangle] = hits[n];
    parity.cross(triangle->body);
    // Bodies that touch have a wall each, in one place but for rounding.
    const bool is_double = n + 1 < hits.size() && hits[n + 1].first - at < 1e-4 * (line.range.high - line.range.low);
    if (!is_double && std::exchange(inside, parity.inside()) != parity.inside())
      crossings.push_back({at, normalised(triangle->area(), line.axis)});
  }
  return starts_inside;
}

/// The triangles that meet one box, and the bodies that a point in it lies in.
class LocalMesh : public Shape {
public:
  LocalMesh(std::vector<const Triangle*> triangles, const Position& known, Parity parity)
      : triangles_(std::move(triangles)), known_(known), parity_(std::move(parity))
  {
  }

  [[nodiscard]] Bounds bounds() const override { return everywhere; }
  [[nodiscard]] Cover cover(const Bounds& /*box*/) const override
  {
    return !triangles_.empty() ? Cover::part : parity_.inside() ? Cover::all : Cover::none;
  }

  bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const override
  {
    const auto for_all = [&](auto visit) {
      for (const Triangle* triangle : triangles_) visit(*triangle);
    };
    Parity parity = parity_;
    Position here = known_;
    for (const int axis : {(line.axis + 1) % 3, (line.axis + 2) % 3}) {
      const double to = line.through[axis];
      follow({axis, here, {to, to}}, here[axis], parity, for_all, crossings);
      here[axis] = to;
    }
    return follow(line, here[line.axis], parity, for_all, crossings);
  }

  void add_planes(const Bounds& /*box*/, Planes& planes) const override
  {
    for (const Triangle* triangle : triangles_)
      for (int axis = 0; axis < 3; ++axis)
        if (const Interval extent = triangle->extent(axis); extent.low == extent.high)
          planes[axis].push_back(extent.low);
  }

  bool add_polygons(const Bounds& box, std::vector<Polygon>& polygons) const override
  {
    for (const Triangle* triangle : triangles_)
      if (overlap(box, {triangle->extent(0), triangle->extent(1), triangle->extent(2)}))
        if (const Polygon part = triangle->clipped(box); part.area > 0) polygons.push_back(part);
    return true;
  }

private:
  std::vector<const Triangle*> triangles_;
  Position known_;
  Parity parity_;
};

/// With a tree of bounding boxes.
class Mesh : public Shape {
public:
  Mesh(const Triangles& given, const Grid& grid)
  {
    // Single precision leaves a face that was drawn on a grid line a little beside it.
    std::vector<Position> vertices = given.vertices;
    for (Position& vertex : vertices)
      for (int axis = 0; axis < 3; ++axis) {
        const Axis& line = grid.axis(axis);
        const double nearest = line.edge(line.nearest_node(vertex[axis]));
        if (std::abs(nearest - vertex[axis]) < 1e-4 * line.widths[line.cell_at(vertex[axis])]) vertex[axis] = nearest;
      }
    triangles_.reserve(given.faces.size());
    for (const auto& [corners, body] : given.faces)
      triangles_.push_back({{vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, body});
    split(0, triangles_.size());
  }

  [[nodiscard]] Bounds bounds() const override { return tree_.front().bounds; }

  [[nodiscard]] Cover cover(const Bounds& box) const override
  {
    if (any_near(box, [&](const Triangle& triangle) { return triangle.meets(box); })) return Cover::part;
    return contains({middle(box[0]), middle(box[1]), middle(box[2])}) ? Cover::all : Cover::none;
  }

  bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const override
  {
    Parity parity;
    return follow_from_outside(line, parity, crossings);
  }

  [[nodiscard]] std::unique_ptr<Shape> within(const Bounds& box) const override
  {
    std::vector<const Triangle*> near;
    any_near(box, [&](const Triangle& triangle) {
      if (triangle.meets(box)) near.push_back(&triangle);
      return false;
    });
    constexpr Position unlikely{0.3819660113, 0.4142135624, 0.5772156649};  // to lie on a face
    Position known;
    for (int axis = 0; axis < 3; ++axis) known[axis] = std::lerp(box[axis].low, box[axis].high, unlikely[axis]);
    Parity parity;
    std::vector<Crossing> none;
    follow_from_outside({0, known, {known[0], known[0]}}, parity, none);
    return std::make_unique<LocalMesh>(std::move(near), known, std::move(parity));
  }

private:
  /// Its first child follows it in the tree.
  struct Branch {
    Bounds bounds;
    std::size_t first, end, after;  ///< its triangles, and the branch after its last descendant
  };
  static constexpr std::size_t leaf_size = 6;

  void split(std::size_t first, std::size_t end)
  {
    const std::span own(triangles_.begin() + std::ptrdiff_t(first), end - first);
    Bounds bounds{{{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}}}, centres = bounds;
    const auto centre = [](const Triangle& one, int axis) {
      return one.corners[0][axis] + one.corners[1][axis] + one.corners[2][axis];
    };
    for (const Triangle& triangle : own)
      for (int axis = 0; axis < 3; ++axis) {
        const Interval extent = triangle.extent(axis);
        bounds[axis] = {std::min(bounds[axis].low, extent.low), std::max(bounds[axis].high, extent.high)};
        centres[axis] = {std::min(centres[axis].low, centre(triangle, axis)),
                         std::max(centres[axis].high, centre(triangle, axis))};
      }
    const std::size_t branch = tree_.size();
    tree_.push_back({bounds, first, end, 0});
    if (own.size() > leaf_size) {
      const int axis =
          int(std::ranges::max_element(centres, {}, [](const Interval& one) { return one.high - one.low; }) -
              centres.begin());
      std::nth_element(own.begin(), own.begin() + std::ssize(own) / 2, own.end(),
                       [&](const Triangle& a, const Triangle& b) { return centre(a, axis) < centre(b, axis); });
      split(first, first + own.size() / 2);
      split(first + own.size() / 2, end);
    }
    tree_[branch].after = tree_.size();
  }

  /// Whether `test` holds for a triangle in a leaf that meets `box`.
  template <class Test>
  bool any_near(const Bounds& box, Test test) const
  {
    for (std::size_t next = 0; next < tree_.size();) {
      const Branch& branch = tree_[next];
      const bool meets = overlap(branch.bounds, box);
      next = meets ? next + 1 : branch.after;
      for (std::size_t n = branch.first; meets && branch.end - branch.first <= leaf_size && n < branch.end; ++n)
        if (test(triangles_[n])) return true;
    }
    return false;
  }

  bool follow_from_outside(const AxisLine& line, Parity& parity, std::vector<Crossing>& crossings) const
  {
    const bool from_below = middle(line.range) < middle(bounds()[line.axis]);
    Bounds ray;
    for (int axis = 0; axis < 3; ++axis) ray[axis] = {line.through[axis], line.through[axis]};
    ray[line.axis] = from_below ? Interval{-HUGE_VAL, line.range.high} : Interval{line.range.low, HUGE_VAL};
    const auto for_near = [&](auto visit) {
      any_near(ray, [&](const Triangle& triangle) {
        visit(triangle);
        return false;
      });
    };
    return follow(line, from_below ? -HUGE_VAL : HUGE_VAL, parity, for_near, crossings);
  }

  std::vector<Triangle> triangles_;
  std::vector<Branch> tree_;
};

}  // namespace

std::unique_ptr<Shape> make_mesh(const Triangles& triangles, const Grid& grid)
{
  assert(grid.dimension() == 3);
  return std::make_unique<Mesh>(triangles, grid);
}

}  // namespace calor
