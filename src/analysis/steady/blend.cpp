#include "analysis/steady/blend.hpp"

#include <cmath>
#include <map>

#include "geometry/patch.hpp"

namespace calor {
namespace {

using Line = std::vector<double>;

/// Each axis in turn adds, in a straight line between its faces, what the blend of the axes before it lacks there.
class Blend {
public:
  Blend(const Grid& grid, const Problem& problem) : grid_(grid), faces_(problem.faces) {}

  /// Along all of x, whichever part this rank owns.
  Line row(int j, int k)
  {
    Line line = across_y(j, k);
    for_held(2, k, [&](int side, int end, double weight) {
      auto [lack, is_new] = z_lacks_.try_emplace({j, side});
      if (is_new) add(lack->second = face_row(4 + side, j, end), -1, across_y(j, end));
      add(line, weight, lack->second);
    });
    const Position at = grid_.position({0, j, k});
    const Line& x = grid_.axis(0).coordinates;
    std::array<double, 2> lacks{};
    for_held(0, 0, [&](int side, int end, double) {
      lacks[side] = (*faces_[side].temperature)({x[end] + grid_.shear(at[1]), at[1], at[2]}) - line[end];
      if (!faces_[1 - side].temperature) lacks[1 - side] = lacks[side];
    });
    const double slope = (lacks[1] - lacks[0]) / grid_.axis(0).length();
    for (std::size_t i = 0; i < line.size(); ++i) line[i] += lacks[0] + slope * (x[i] - x[0]);
    return line;
  }

private:
  static void add(Line& line, double weight, const Line& other)
  {
    for (std::size_t i = 0; i < line.size(); ++i) line[i] += weight * other[i];
  }

  /// Calls `visit(side, its node, its weight at node)` for each held face across an axis.
  template <class Visit>
  void for_held(int axis, int node, Visit visit) const
  {
    const Axis& line = grid_.axis(axis);
    for (int side = 0; side < 2; ++side) {
      if (!faces_[2 * axis + side].temperature) continue;
      const int end = side * line.cells();
      const double distance = std::abs(line.coordinates[node] - line.coordinates[end]) / line.length();
      visit(side, end, faces_[2 * axis + 1 - side].temperature ? 1 - distance : 1);
    }
  }

  Line face_row(int face, int j, int k)
  {
    Line line(grid_.axis(0).nodes());
    faces_[face].temperature->evaluate(points_.nodes({0, j, k}, int(line.size()), 0), line.data());
    return line;
  }

  Line across_y(int j, int k)
  {
    Line line(grid_.axis(0).nodes());
    for_held(1, j, [&](int side, int end, double weight) {
      auto [values, is_new] = y_rows_.try_emplace({k, side});
      if (is_new) values->second = face_row(2 + side, end, k);
      add(line, weight, values->second);
    });
    return line;
  }

  const Grid& grid_;
  const std::array<Surface, 6>& faces_;
  RowPoints points_{grid_};
  std::map<std::pair<int, int>, Line> y_rows_, z_lacks_;
};

}  // namespace

void blend_held_faces(const Grid& grid, const Problem& problem, Vec field)
{
  const Box& box = grid.owned();
  const WriteView values(field);
  Blend blend(grid, problem);
  collectively(grid.comm(), [&] {
    box.for_rows(
        [&](int j, int k) { std::copy_n(&blend.row(j, k)[box.low[0]], box.extent(0), &values[box.row_start(j, k)]); });
  });
}

}  // namespace calor
