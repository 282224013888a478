// The regions in and around one cell, and what lies along lines through it.
#pragma once

#include "geometry/shapes/shape.hpp"

namespace calor {

/// A surface this near a grid line, in cell widths, is on it.
inline constexpr double on_line = 1e-6;

/// A flat region with a contact resistance.
struct ContactPlane {
  int material = no_material, axis = 0;
  double at = 0;
  Box cells;  ///< those that it passes through or lies on top of
  std::optional<Expression> where;
};

/// The shapes of a case.
struct Scene {
  struct Member {
    std::unique_ptr<Shape> shape;  ///< null for a flat region
    Bounds bounds;
    int material;  ///< the background's, if it has nothing of its own
    bool is_void, is_held, has_contact;
  };

  /// May throw on one rank alone.
  Scene(const Grid& grid, const Problem& problem);

  [[nodiscard]] Bounds bounds_of(const Index& cell) const;
  /// A hair above a node along each axis, so that a node on a surface has one side of it from whichever cell it is
  /// seen.
  [[nodiscard]] double hair(int axis, int node) const;

  const Grid& grid;
  std::vector<Member> regions;
  std::vector<ContactPlane> planes;
};

/// A bit for each of a Neighbourhood's regions that holds a point.
using Mask = std::uint64_t;

struct Stretch {
  Interval range;
  Mask inside = 0;
  Position normal{};  ///< of the surface at which it starts
};
using Trace = std::vector<Stretch>;

/// Coordinates are those of the cell that a periodic one stands for, and go on beyond the seam.
class Neighbourhood {
public:
  Neighbourhood(const Scene& scene, const Index& cell);

  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const Grid& grid() const { return scene_.grid; }
  [[nodiscard]] int dimension() const { return grid().dimension(); }
  [[nodiscard]] const Index& cell() const { return cell_; }
  [[nodiscard]] const Bounds& box() const { return box_; }
  [[nodiscard]] double width(int axis) const { return box_[axis].high - box_[axis].low; }
  [[nodiscard]] Position centre() const { return {middle(box_[0]), middle(box_[1]), middle(box_[2])}; }
  [[nodiscard]] Position corner(int corner) const;
  /// The flat faces that the shapes know of in the cell.
  [[nodiscard]] Planes planes() const;
  /// The surface within a part of the cell, if it is that of one shape which knows it exactly.
  [[nodiscard]] std::optional<std::vector<Polygon>> polygons(const Bounds& part) const;
  /// Whether regions were left out, because there are more than a Mask has bits.
  [[nodiscard]] bool is_crowded() const { return is_crowded_; }

  /// The line may reach two cells beyond this one. It ends at the domain's faces.
  [[nodiscard]] Trace trace(AxisLine line) const;
  [[nodiscard]] Mask at(const Position& point) const { return trace({0, point, {point[0], point[0]}}).front().inside; }

  [[nodiscard]] int size() const { return int(near_.size()); }
  [[nodiscard]] int region(int bit) const { return near_[bit].region; }
  /// The last region that holds the point, or -1.
  [[nodiscard]] int last_region(Mask inside) const { return inside ? region(63 - __builtin_clzll(inside)) : -1; }
  [[nodiscard]] bool is_solid(Mask inside) const { return !inside || !scene_.regions[last_region(inside)].is_void; }
  [[nodiscard]] int material(Mask inside) const
  {
    return inside ? scene_.regions[last_region(inside)].material : background_material;
  }
  /// The region that holds the temperature of solid there, or -1.
  [[nodiscard]] int holder(Mask inside) const { return last_region(inside & held_); }
  /// The material, if a contact surrounds it.
  [[nodiscard]] int wrapped_material(Mask inside) const
  {
    return inside && scene_.regions[last_region(inside)].has_contact ? material(inside) : no_material;
  }
  [[nodiscard]] bool meets_cell(int bit) const { return near_[bit].cover != Cover::none; }
  /// Whether two solids of different materials may meet in the cell.
  [[nodiscard]] bool has_solid_surfaces() const { return has_solid_surfaces_; }
  /// Whether a region in the cell is known to be thinner than it along two axes.
  [[nodiscard]] bool has_small_box() const;
  [[nodiscard]] bool has_contacts() const { return has_contacts_; }

private:
  struct Near {
    int region;
    std::unique_ptr<Shape> local;  ///< within `margin_`
    Cover cover;                   ///< of that
  };

  void append(const AxisLine& line, double shift, Trace& trace) const;

  const Scene& scene_;
  Index cell_;
  Bounds box_, margin_;
  std::vector<Near> near_;
  Mask held_ = 0;
  bool has_contacts_ = false, has_solid_surfaces_ = false, is_crowded_ = false;
};

}  // namespace calor
