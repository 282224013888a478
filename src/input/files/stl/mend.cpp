// Brings an even number of faces to every edge, by dropping spare faces and closing holes.
#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <set>

#include "input/files/stl/mesh.hpp"

namespace calor::input::stl {
namespace {

/// Drops each set of `suspect` faces, the smallest first, whose rim has only odd edges of at least three faces.
/// A set that has no rim is dropped only if `closed_too`.
void drop_where_odd(Mesh& mesh, Sets sets, const std::vector<bool>& suspect, bool closed_too)
{
  struct Group {
    double area = 0;
    std::set<int> rim;
    bool dropped = false;
  };
  std::map<int, Group> groups;
  std::vector<std::size_t> faces_at(mesh.edges());
  for (int face = 0; face < std::ssize(mesh.faces); ++face)
    if (suspect[face]) groups[sets.find(face)].area += mesh.area(face);
  for (int edge = 0; edge < mesh.edges(); ++edge) {
    const std::span<const int> sides = mesh.sides(edge);
    faces_at[edge] = sides.size();
    if (sides.size() == 2 && sets.find(sides[0] / 3) == sets.find(sides[1] / 3)) continue;
    for (const int side : sides)
      if (suspect[side / 3])
        if (std::set<int>& rim = groups[sets.find(side / 3)].rim; !rim.erase(edge)) rim.insert(edge);
  }

  std::multimap<double, Group*> by_area;
  for (auto& entry : groups) by_area.emplace(entry.second.area, &entry.second);
  const auto has_spare_face = [&](int edge) { return faces_at[edge] >= 3 && faces_at[edge] % 2 != 0; };
  for (const auto& entry : by_area) {
    Group& group = *entry.second;
    group.dropped = group.rim.empty() ? closed_too : std::ranges::all_of(group.rim, has_spare_face);
    if (group.dropped)
      for (const int edge : group.rim) --faces_at[edge];
  }
  for (int face = 0; face < std::ssize(mesh.faces); ++face)
    if (suspect[face] && groups[sets.find(face)].dropped) mesh.faces[face] = {};
  mesh.connect();
}

template <class Test>
bool any_edge(const Mesh& mesh, Test test)
{
  for (int edge = 0; edge < mesh.edges(); ++edge)
    if (test(mesh.sides(edge).size())) return true;
  return false;
}

/// Two solids that share a face both keep it, since its edges are even.
void drop_repeats(Mesh& mesh)
{
  std::vector<bool> is_repeat(mesh.faces.size());
  Sets sets(mesh.faces.size());
  for (int edge = 0; edge < mesh.edges(); ++edge) {
    if (mesh.sides(edge).size() < 3) continue;
    std::set<int> apexes;
    int last = -1;
    for (const int side : mesh.sides(edge)) {
      if (apexes.insert(mesh.faces[side / 3][(side + 2) % 3]).second) continue;
      is_repeat[side / 3] = true;
      if (last >= 0) sets.join(last, side / 3);
      last = side / 3;
    }
  }
  drop_where_odd(mesh, std::move(sets), is_repeat, true);
}

double angle_at(const Mesh& mesh, int tip, int one, int other)
{
  const Position a = mesh.vertices[one] - mesh.vertices[tip], b = mesh.vertices[other] - mesh.vertices[tip];
  const Position normal = cross(a, b);
  return std::atan2(std::sqrt(dot(normal, normal)), dot(a, b));
}

/// The open edges, as loops that pass no vertex twice. An even number of them meets at every vertex; taking the
/// sharpest turn there keeps a chain of cracks from passing for two large holes.
std::vector<std::vector<int>> rims_of_holes(const Mesh& mesh)
{
  std::set<std::pair<int, int>> unwalked;
  for (int edge = 0; edge < mesh.edges(); ++edge)
    if (const int side = mesh.sides(edge)[0]; mesh.is_open(edge))
      unwalked.insert({{mesh.from(side), mesh.to(side)}, {mesh.to(side), mesh.from(side)}});

  std::vector<std::vector<int>> rims;
  std::vector<bool> on_path(mesh.vertices.size());
  while (!unwalked.empty()) {
    std::vector<int> path{unwalked.begin()->first};
    do {
      const int here = path.back();
      const int before = path[path.size() > 1 ? path.size() - 2 : 0];
      const auto first = unwalked.lower_bound({here, 0}), last = unwalked.lower_bound({here + 1, 0});
      assert(first != last);
      const auto turn = [&](const std::pair<int, int>& edge) { return angle_at(mesh, here, before, edge.second); };
      const int there = std::ranges::min_element(first, last, {}, turn)->second;
      unwalked.erase({here, there});
      unwalked.erase({there, here});
      on_path[here] = true;
      if (on_path[there]) {
        std::vector<int>& rim = rims.emplace_back(1, there);
        for (; path.back() != there; path.pop_back()) rim.push_back(path.back());
        for (const int vertex : rim) on_path[vertex] = false;
      } else path.push_back(there);
    } while (path.size() > 1);
  }
  return rims;
}

/// Cuts off the sharpest corner again and again. Unlike a fan, that closes a bent crack along its length.
void fill_hole(Mesh& mesh, const std::vector<int>& rim)
{
  const int size = int(rim.size());
  std::vector<int> before(size), after(size);
  std::vector<double> angles(size);
  std::set<std::pair<double, int>> corners;
  const auto measure = [&](int n) {
    corners.erase({angles[n], n});
    angles[n] = angle_at(mesh, rim[n], rim[before[n]], rim[after[n]]);
    corners.emplace(angles[n], n);
  };
  for (int n = 0; n < size; ++n) {
    before[n] = (n + size - 1) % size;
    after[n] = (n + 1) % size;
    measure(n);
  }
  while (corners.size() > 2) {
    const int n = corners.extract(corners.begin()).value().second;
    mesh.faces.push_back({rim[before[n]], rim[n], rim[after[n]]});
    after[before[n]] = after[n];
    before[after[n]] = before[n];
    measure(before[n]);
    measure(after[n]);
  }
}

}  // namespace

void drop_spare_faces(Mesh& mesh)
{
  if (any_edge(mesh, [](std::size_t faces) { return faces > 2; })) drop_repeats(mesh);
  if (any_edge(mesh, [](std::size_t faces) { return faces > 2 && faces % 2 != 0; }))
    drop_where_odd(mesh, mesh.patches(), std::vector<bool>(mesh.faces.size(), true), false);
}

Holes close_holes(Mesh& mesh)
{
  Holes holes;
  double largest = -1;
  const double rounding = 1e-6 * longest_side(mesh.bounds());
  const std::size_t given = mesh.faces.size();
  for (const std::vector<int>& rim : rims_of_holes(mesh)) {
    const std::size_t first = mesh.faces.size();
    fill_hole(mesh, rim);
    double area = 0;
    for (std::size_t face = first; face < mesh.faces.size(); ++face) area += mesh.area(face);
    double length = 0;
    for (std::size_t n = 0; n < rim.size(); ++n) {
      const Position side = mesh.vertices[rim[n]] - mesh.vertices[rim[(n + 1) % rim.size()]];
      length += std::sqrt(dot(side, side));
    }
    if (area <= rounding * length) continue;
    ++holes.count;
    holes.edges += int(rim.size());
    holes.area += area;
    if (area > largest) holes.largest = mesh.vertices[rim[0]];
    largest = std::max(largest, area);
  }
  if (mesh.faces.size() > given) mesh.connect();
  return holes;
}

}  // namespace calor::input::stl
