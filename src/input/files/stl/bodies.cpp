// Splits a closed mesh into shells, and tells solids from cavities.
//
// Each shell is a solid with a body of its own, so that solids unite where they overlap. The exception is a shell that
// lies wholly within a solid and does not face as that solid does: it is a cavity, and joins the solid's body.
#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <set>

#include "input/files/stl/mesh.hpp"

namespace calor::input::stl {
namespace {

struct Shell {
  std::vector<int> faces;
  Bounds bounds = empty_bounds();
  double volume = 0;
  int facing = 0;  ///< 1 if nearly all its triangles face outwards in the file, -1 if inwards, else 0
};

/// For each side, the one across its edge. Where more than two meet, those of one patch go together, and then those
/// that are neighbours in the file, which has one solid after another.
std::vector<int> pair_sides(const Mesh& mesh)
{
  std::vector<int> partners(3 * mesh.faces.size());
  const auto join = [&](int one, int other) {
    partners[one] = other;
    partners[other] = one;
  };
  Sets patches = mesh.patches();
  for (int edge = 0; edge < mesh.edges(); ++edge) {
    assert(!mesh.is_open(edge));
    std::map<int, int> single;  // by the patch's first face
    for (const int side : mesh.sides(edge))
      if (const auto [other, is_new] = single.try_emplace(patches.find(side / 3), side); !is_new)
        join(single.extract(other).mapped(), side);
    for (auto one = single.begin(); one != single.end(); std::advance(one, 2))
      join(one->second, std::next(one)->second);
  }
  return partners;
}

/// Sets `outwards` to 1 for each face whose normal points out of its shell, and to -1 for the others.
std::vector<Shell> find_shells(const Mesh& mesh, std::vector<int>& outwards)
{
  const std::vector<int> partners = pair_sides(mesh);
  std::vector<Shell> shells;
  for (int seed = 0; seed < std::ssize(mesh.faces); ++seed) {
    if (outwards[seed]) continue;
    Shell& shell = shells.emplace_back(Shell{{seed}});
    const Position& origin = mesh.vertices[mesh.faces[seed][0]];
    outwards[seed] = 1;
    double vote = 0;
    for (std::size_t n = 0; n < shell.faces.size(); ++n) {
      const int face = shell.faces[n];
      shell.volume += outwards[face] * dot(mesh.area_vector(face), mesh.vertices[mesh.faces[face][0]] - origin) / 3;
      vote += outwards[face];
      for (int side = 3 * face; side < 3 * face + 3; ++side) {
        extend(shell.bounds, mesh.vertices[mesh.from(side)]);
        const int other = partners[side];
        if (outwards[other / 3]) continue;
        outwards[other / 3] = mesh.from(other) == mesh.to(side) ? outwards[face] : -outwards[face];
        shell.faces.push_back(other / 3);
      }
    }
    const int sign = shell.volume < 0 ? -1 : 1;
    for (const int face : shell.faces) outwards[face] *= sign;
    shell.volume *= sign;
    if (std::abs(vote) > 0.7 * double(shell.faces.size())) shell.facing = vote > 0 ? sign : -sign;
  }
  std::ranges::stable_sort(shells, std::greater{}, &Shell::volume);
  return shells;
}

/// A point just within a shell.
struct Witness {
  Position point;
  int shell;
  int strip = 0;  ///< of the range of y
};

constexpr std::size_t most_witnesses = 24;

std::vector<Witness> place_witnesses(const Mesh& mesh, const std::vector<Shell>& shells,
                                     const std::vector<int>& outwards)
{
  std::vector<Witness> witnesses;
  for (int number = 1; number < std::ssize(shells); ++number) {
    const Shell& shell = shells[number];
    const std::size_t count = std::min(most_witnesses, shell.faces.size());
    for (std::size_t n = 0; n < count; ++n) {
      const int face = shell.faces[n * shell.faces.size() / count];
      const double area = mesh.area(face);
      if (area == 0) continue;
      const auto [a, b, c] = mesh.faces[face];
      Position point = mesh.area_vector(face);
      for (int axis = 0; axis < 3; ++axis)
        point[axis] = 0.31 * mesh.vertices[a][axis] + 0.33 * mesh.vertices[b][axis] + 0.36 * mesh.vertices[c][axis] -
                      1e-5 * longest_side(shell.bounds) * outwards[face] * (point[axis] / area);
      witnesses.push_back({point, number});
    }
  }
  return witnesses;
}

/// Whether the ray from `point` towards larger x meets the face. Faces that share an edge judge it alike.
bool ray_meets(const Mesh& mesh, int face, const Position& point)
{
  bool within = false;
  for (int side = 3 * face; side < 3 * face + 3; ++side) {
    const Position& a = mesh.vertices[std::min(mesh.from(side), mesh.to(side))];
    const Position& b = mesh.vertices[std::max(mesh.from(side), mesh.to(side))];
    if ((a[2] > point[2]) != (b[2] > point[2]))
      within ^= point[1] < a[1] + (point[2] - a[2]) / (b[2] - a[2]) * (b[1] - a[1]);
  }
  if (!within) return false;
  const Position normal = mesh.area_vector(face);
  return dot(normal, mesh.vertices[mesh.faces[face][0]] - point) * normal[0] > 0;
}

bool encloses(const Bounds& outer, const Bounds& inner)
{
  for (int n = 0; n < 3; ++n)
    if (inner[n].low < outer[n].low || inner[n].high > outer[n].high) return false;
  return true;
}

/// For each shell, the smallest one that holds all its witnesses, or -1. The shells go from large to small.
std::vector<int> find_containers(const Mesh& mesh, const std::vector<Shell>& shells, std::vector<Witness> witnesses)
{
  std::vector<int> containers(shells.size(), -1), witnesses_of(shells.size());
  if (witnesses.empty()) return containers;
  const Bounds all = mesh.bounds();
  const double strips = std::ceil(std::sqrt(double(witnesses.size())) / 2);
  const auto strip_at = [&](double y) {
    return int(std::clamp(strips * (y - all[1].low) / longest_side(all), 0.0, strips));
  };
  for (Witness& witness : witnesses) {
    witness.strip = strip_at(witness.point[1]);
    ++witnesses_of[witness.shell];
  }
  const auto place = [](const Witness& witness) { return std::pair(witness.strip, witness.point[2]); };
  std::ranges::sort(witnesses, {}, place);

  for (int outer = 0; outer + 1 < std::ssize(shells); ++outer) {
    std::set<const Witness*> inside;
    for (const int face : shells[outer].faces) {
      Bounds box = empty_bounds();
      for (const int corner : mesh.faces[face]) extend(box, mesh.vertices[corner]);
      for (int strip = strip_at(box[1].low); strip <= strip_at(box[1].high); ++strip)
        for (auto witness = std::ranges::lower_bound(witnesses, std::pair(strip, box[2].low), {}, place);
             witness != witnesses.end() && place(*witness) <= std::pair(strip, box[2].high); ++witness)
          if (witness->shell > outer && encloses(shells[outer].bounds, shells[witness->shell].bounds) &&
              ray_meets(mesh, face, witness->point) && !inside.erase(&*witness))
            inside.insert(&*witness);
    }
    std::map<int, int> counts;
    for (const Witness* witness : inside)
      if (++counts[witness->shell] == witnesses_of[witness->shell]) containers[witness->shell] = outer;
  }
  return containers;
}

}  // namespace

Bodies find_bodies(const Mesh& mesh)
{
  std::vector<int> outwards(mesh.faces.size());
  const std::vector<Shell> shells = find_shells(mesh, outwards);
  const std::vector<int> containers = find_containers(mesh, shells, place_witnesses(mesh, shells, outwards));

  Bodies bodies{std::vector<std::int32_t>(mesh.faces.size())};
  std::vector<bool> is_cavity(shells.size());
  for (int number = 0, count = 0; number < std::ssize(shells); ++number) {
    const Shell& shell = shells[number];
    const int outer = containers[number];
    if (outer >= 0 && !is_cavity[outer]) {
      is_cavity[number] = shell.facing * shells[outer].facing <= 0;
      bodies.buried += !is_cavity[number];
    }
    const std::int32_t body = is_cavity[number] ? bodies.of_face[shells[outer].faces[0]] : count++;
    for (const int face : shell.faces) bodies.of_face[face] = body;
    bodies.volume += shell.volume;
  }
  return bodies;
}

}  // namespace calor::input::stl
