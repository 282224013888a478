// Edges, and welding.
#include "input/files/stl/mesh.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace calor::input::stl {
namespace {

void renumber(Mesh& mesh, const std::vector<std::int32_t>& numbers)
{
  for (Corners& face : mesh.faces)
    for (std::int32_t& corner : face) corner = numbers[corner];
  mesh.connect();
}

/// Gives coordinates that agree to single precision one value, which also closes the gap between solids that touch.
void snap_coordinates(Mesh& mesh)
{
  std::vector<std::pair<double, int>> order(mesh.vertices.size());
  for (int axis = 0; axis < 3; ++axis) {
    for (int n = 0; n < std::ssize(order); ++n) order[n] = {mesh.vertices[n][axis], n};
    std::ranges::sort(order);
    const double tolerance = 5e-7 * (order.back().first - order.front().first);
    double value = order.front().first;
    for (const auto& [coordinate, vertex] : order) {
      if (coordinate - value > tolerance) value = coordinate;
      mesh.vertices[vertex][axis] = value;
    }
  }
  PointNumbers distinct;
  std::vector<std::int32_t> numbers(mesh.vertices.size());
  std::ranges::transform(mesh.vertices, numbers.begin(), std::ref(distinct));
  mesh.vertices = std::move(distinct.points);
  renumber(mesh, numbers);
}

/// Two points within `tolerance` share a cell in at least one of four lattices that are shifted along the diagonal.
void weld_open_edges(Mesh& mesh, double tolerance)
{
  std::vector<bool> is_open(mesh.vertices.size());
  for (int edge = 0; edge < mesh.edges(); ++edge)
    if (const int side = mesh.sides(edge)[0]; mesh.is_open(edge))
      is_open[mesh.from(side)] = is_open[mesh.to(side)] = true;
  if (std::find(is_open.begin(), is_open.end(), true) == is_open.end()) return;

  Sets same(mesh.vertices.size());
  for (const double shift : {0.0, 0.25, 0.5, 0.75}) {
    PointNumbers cells;
    std::vector<int> first_in_cell;
    for (int vertex = 0; vertex < std::ssize(mesh.vertices); ++vertex) {
      if (!is_open[vertex] || same.find(vertex) != vertex) continue;
      Position cell = mesh.vertices[vertex];
      for (double& coordinate : cell) coordinate = std::floor(coordinate / (4 * tolerance) + shift);
      if (const int number = cells(cell); number < std::ssize(first_in_cell)) same.join(first_in_cell[number], vertex);
      else first_in_cell.push_back(vertex);
    }
  }
  std::vector<std::int32_t> numbers(mesh.vertices.size());
  for (int vertex = 0; vertex < std::ssize(numbers); ++vertex) numbers[vertex] = same.find(vertex);
  renumber(mesh, numbers);
}

}  // namespace

Bounds empty_bounds() { return {{{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}}}; }

void extend(Bounds& bounds, const Position& point)
{
  for (int n = 0; n < 3; ++n) bounds[n] = {std::min(bounds[n].low, point[n]), std::max(bounds[n].high, point[n])};
}

double longest_side(const Bounds& bounds)
{
  return std::max({bounds[0].high - bounds[0].low, bounds[1].high - bounds[1].low, bounds[2].high - bounds[2].low});
}

std::size_t PointNumbers::Hash::operator()(const Position& point) const noexcept
{
  std::uint64_t hash = 0;
  for (const double coordinate : point)  // adding 0 turns -0 into 0
    hash = std::rotl((hash ^ std::bit_cast<std::uint64_t>(coordinate + 0.0)) * 0x9E3779B97F4A7C15, 29);
  return hash;
}

std::int32_t PointNumbers::operator()(const Position& point)
{
  const auto [entry, is_new] = numbers_.try_emplace(point, std::int32_t(points.size()));
  if (is_new) points.push_back(point);
  return entry->second;
}

int Sets::find(int member)
{
  while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
  return member;
}

void Sets::join(int one, int other)
{
  one = find(one);
  other = find(other);
  parents_[std::max(one, other)] = std::min(one, other);
}

void Mesh::connect()
{
  std::erase_if(faces, [](const Corners& c) { return c[0] == c[1] || c[1] == c[2] || c[2] == c[0]; });
  std::vector<std::pair<std::int64_t, int>> keyed(3 * faces.size());
  for (int side = 0; side < std::ssize(keyed); ++side)
    keyed[side] = {std::int64_t(std::min(from(side), to(side))) << 32 | std::max(from(side), to(side)), side};
  std::ranges::sort(keyed);
  sides_.resize(keyed.size());
  starts_.clear();
  for (int n = 0; n < std::ssize(keyed); ++n) {
    if (n == 0 || keyed[n].first != keyed[n - 1].first) starts_.push_back(n);
    sides_[n] = keyed[n].second;
  }
  starts_.push_back(int(keyed.size()));
}

Position Mesh::area_vector(std::size_t face) const
{
  const auto [a, b, c] = faces[face];
  const Position twice = cross(vertices[b] - vertices[a], vertices[c] - vertices[a]);
  return {twice[0] / 2, twice[1] / 2, twice[2] / 2};
}

double Mesh::area(std::size_t face) const
{
  const Position normal = area_vector(face);
  return std::sqrt(dot(normal, normal));
}

Bounds Mesh::bounds() const
{
  Bounds box = empty_bounds();
  for (const Corners& face : faces)
    for (const int corner : face) extend(box, vertices[corner]);
  return box;
}

Sets Mesh::patches() const
{
  Sets sets(faces.size());
  for (int edge = 0; edge < edges(); ++edge)
    if (const auto pair = sides(edge); pair.size() == 2) sets.join(pair[0] / 3, pair[1] / 3);
  return sets;
}

void weld(Mesh& mesh)
{
  const Bounds box = mesh.bounds();
  snap_coordinates(mesh);
  // Text often has six digits, which count from the origin and not from the part.
  double reach = longest_side(box);
  for (const Interval& range : box) reach = std::max({reach, -range.low, range.high});
  reach = std::min(reach, 10 * longest_side(box));
  for (const double share : {1e-6, 2e-5}) weld_open_edges(mesh, share * reach);
}

}  // namespace calor::input::stl
