#include "input/files/stl/stl_file.hpp"

#include <cmath>
#include <iomanip>

#include "formula/text.hpp"
#include "input/files/stl/mesh.hpp"

namespace calor::input {
namespace {

constexpr double largest_holes = 0.05;  ///< together, as a share of the surface's area

/// Returns the area of the closed surface.
double close_surface(stl::Mesh& mesh, const std::string& name, std::vector<std::string>& warnings)
{
  const stl::Holes holes = stl::close_holes(mesh);
  double area = 0;
  for (std::size_t face = 0; face < mesh.faces.size(); ++face) area += mesh.area(face);
  if (holes.count == 0) return area;
  const std::string finding = text(
      name, " is not a closed surface: ", holes.edges, " open edges surround ", holes.count,
      holes.count == 1 ? " hole" : " holes, the largest", " at (", holes.largest[0], ", ", holes.largest[1], ", ",
      holes.largest[2], ") in the file's units, with ", std::setprecision(2), 100 * holes.area / area, "% of the area");
  if (holes.area > largest_holes * area)
    throw Fault(finding, ". Holes of up to ", 100 * largest_holes,
                "% are closed; export the part as a watertight solid");
  warnings.push_back(finding + (holes.count == 1 ? ". It has been closed" : ". They have been closed"));
  return area;
}

/// Keeps only the vertices that faces use.
Triangles placed(const stl::Mesh& mesh, const stl::Bodies& bodies, double scale, const Position& offset)
{
  Triangles surface{.vertices = {}, .faces = {}, .bounds = stl::empty_bounds()};
  std::vector<std::int32_t> numbers(mesh.vertices.size(), -1);
  for (std::size_t face = 0; face < mesh.faces.size(); ++face) {
    stl::Corners corners = mesh.faces[face];
    for (std::int32_t& corner : corners) {
      if (numbers[corner] < 0) {
        numbers[corner] = std::int32_t(surface.vertices.size());
        Position& point = surface.vertices.emplace_back(mesh.vertices[corner]);
        for (int axis = 0; axis < 3; ++axis) point[axis] = scale * point[axis] + offset[axis];
        stl::extend(surface.bounds, point);
      }
      corner = numbers[corner];
    }
    surface.faces.push_back({corners, bodies.of_face[face]});
  }
  return surface;
}

}  // namespace

Triangles read_stl(std::istream& bytes, const std::string& name, double scale, const Position& offset,
                   std::vector<std::string>& warnings)
{
  stl::Mesh mesh = stl::parse(bytes, name);
  if (mesh.faces.empty()) throw Fault(name, " holds no triangles");
  const double size = stl::longest_side(mesh.bounds());
  if (size < 1e-30) throw Fault(name, " encloses no volume");
  stl::weld(mesh);
  stl::drop_spare_faces(mesh);
  const double area = close_surface(mesh, name, warnings);
  const stl::Bodies bodies = stl::find_bodies(mesh);
  if (bodies.volume <= 1e-12 * area * size) throw Fault(name, " encloses no volume");
  if (bodies.buried > 0)
    warnings.push_back(text(name, " has closed surfaces within a solid that face outwards (", bodies.buried,
                            "), so they count as solid; the triangles of a cavity face into it"));
  if (scale == 1 && size > 10)
    warnings.push_back(text(name, " is ", std::setprecision(3), size, " m across. STL files have no unit: if it is in ",
                            "millimetres, set the region's _scale to 0.001"));
  return placed(mesh, bodies, scale, offset);
}

}  // namespace calor::input
