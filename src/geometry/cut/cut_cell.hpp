// What the shapes leave of one cell that a surface passes through.
//
// Each node's box takes the solid in its corner of the cell. A link takes the solid's true aperture in the plane
// halfway along it, so a node just beyond a void's surface carries the solid's temperature on (Papac, Gibou and Ratsch,
// J. Comput. Phys. 229, 2010). A link that meets a held surface ends there (Gibou, Fedkiw, Cheng and Kang,
// J. Comput. Phys. 176, 2002). One that meets another solid, or a contact, has them in series.
#pragma once

#include "geometry/patch.hpp"

namespace calor {

/// A corner of a cell has bit a set if it is at the upper end of axis a.
constexpr Index node_of(const Index& cell, int corner)
{
  return cell + Index{corner & 1, corner >> 1 & 1, corner >> 2};
}

/// The same place, as a corner of the node's box.
constexpr Index corner_around(int corner) { return Index{1, 1, 1} + -node_of({}, corner); }

/// The link along `axis` from one corner of a cell.
struct Edge {
  std::int8_t axis = 0, corner = 0;

  [[nodiscard]] int other_corner() const { return corner | 1 << axis; }
  [[nodiscard]] std::array<int, 2> corners() const { return {corner, other_corner()}; }
  bool operator==(const Edge&) const = default;
};

struct CutCell {
  /// Solid of one material, or within one region, in a corner's box.
  struct Part {
    int corner, owner;
    double volume;
  };
  /// A link's conductance for each unit of conductivity is its `factor`: an area over a length.
  struct Tube {
    Edge edge;
    int material;
    double factor;
  };
  /// A material beside a path, which may carry more along the surface than the path does.
  struct Bypass {
    int material;
    double factor;
    std::optional<Index> home;  ///< the lower node of the nearest link that lies in the material
    double home_scale;          ///< what a factor becomes there
  };
  /// A link with layers in series.
  struct Path {
    Edge edge;
    double factor;
    Layers layers;
    std::vector<Bypass> bypasses;
  };
  /// A part of the surface of a void.
  struct Facet {
    int corner, region, material;
    double area, depth;
    Position place, normal;
  };
  /// Where a link meets a held region.
  struct HeldFacet {
    int corner, region;
    double area;
    Position place;
    Layers layers;
  };
  struct Extent {
    int region;
    double volume = 0, area = 0;
    std::uint8_t inner_corners = 0;  ///< a bit for each corner in the region's solid
  };

  Index cell{};
  std::vector<Part> materials, regions;
  std::vector<Tube> tubes;
  std::vector<Path> paths;
  std::vector<Facet> facets;
  std::vector<HeldFacet> held_facets;
  std::vector<std::pair<int, int>> held_corners;  ///< each with its region
  std::vector<Extent> extents;
  std::uint8_t void_corners = 0;  ///< a bit for each corner that lies in a void
  bool is_plain = true;           ///< one field is smooth over all its corners
  bool may_hide_thread = false;   ///< its lines meet a surface twice or, though one may pass through it, never
  bool is_too_fine = false;       ///< some solid in it belongs with none of its corners
};

}  // namespace calor
