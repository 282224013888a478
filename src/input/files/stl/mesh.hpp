// The steps from the triangles of an STL file to closed, numbered bodies.
#pragma once

#include <istream>
#include <numeric>
#include <span>
#include <string>
#include <unordered_map>

#include "problem/triangles.hpp"

namespace calor::input::stl {

using Corners = std::array<std::int32_t, 3>;

inline Position operator-(const Position& a, const Position& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline double dot(const Position& a, const Position& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline Position cross(const Position& a, const Position& b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Holds nothing until a point is added.
Bounds empty_bounds();
void extend(Bounds& bounds, const Position& point);
double longest_side(const Bounds& bounds);

/// Numbers the distinct points, in the order in which they come.
class PointNumbers {
public:
  std::int32_t operator()(const Position& point);
  std::vector<Position> points;

private:
  struct Hash {
    std::size_t operator()(const Position& point) const noexcept;
  };
  std::unordered_map<Position, std::int32_t, Hash> numbers_;
};

/// Disjoint sets, each known by its least member.
class Sets {
public:
  explicit Sets(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }
  int find(int member);
  void join(int one, int other);

private:
  std::vector<int> parents_;
};

/// Side 3 f + n of the mesh runs from corner n of face f to the next corner. Faces stay in the file's order.
class Mesh {
public:
  std::vector<Position> vertices;
  std::vector<Corners> faces;

  /// Drops the faces that have a corner twice, and finds the edges. Call it after changing `faces`.
  void connect();
  [[nodiscard]] int edges() const { return int(starts_.size()) - 1; }
  /// Ascending.
  [[nodiscard]] std::span<const int> sides(int edge) const
  {
    return {sides_.data() + starts_[edge], sides_.data() + starts_[edge + 1]};
  }
  [[nodiscard]] bool is_open(int edge) const { return sides(edge).size() % 2 != 0; }
  [[nodiscard]] int from(int side) const { return faces[side / 3][side % 3]; }
  [[nodiscard]] int to(int side) const { return faces[side / 3][(side + 1) % 3]; }
  /// The normal, as long as the face's area.
  [[nodiscard]] Position area_vector(std::size_t face) const;
  [[nodiscard]] double area(std::size_t face) const;
  [[nodiscard]] Bounds bounds() const;
  /// The sets of faces that hang together by edges of just two faces.
  [[nodiscard]] Sets patches() const;

private:
  std::vector<int> sides_, starts_;
};

/// ASCII or binary. Only corners that are equal share a vertex. Messages say `name`.
Mesh parse(std::istream& bytes, const std::string& name);

/// Merges the vertices that differ only by rounding.
void weld(Mesh& mesh);

/// Drops repeated faces and inner walls that would leave an odd number of faces at an edge.
void drop_spare_faces(Mesh& mesh);

struct Holes {
  int count = 0, edges = 0;
  double area = 0;
  Position largest{};  ///< a point on its rim
};
/// It does not count cracks as narrow as rounding, where a corner lies on its neighbour's edge.
Holes close_holes(Mesh& mesh);

struct Bodies {
  std::vector<std::int32_t> of_face;
  double volume = 0;  ///< the sum over the closed shells
  int buried = 0;     ///< shells that lie within a solid and face as it does
};
/// `mesh` must have no open edge.
Bodies find_bodies(const Mesh& mesh);

}  // namespace calor::input::stl
