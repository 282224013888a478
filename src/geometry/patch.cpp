#include "geometry/patch.hpp"

#include <cfenv>
#include <cmath>
#include <numeric>

namespace calor {

double Patch::total_weight() const { return std::accumulate(weights.begin(), weights.end(), 0.0); }

void evaluate_checked(const Expression& formula, const Points& points, double* values)
{
  formula.evaluate(points, values);
}

void evaluate_slope(const Expression& slope, const Points& points, double* values)
{
  // A slope may meet 0 times infinity where the formula itself is sound, which must not trip -fp_trap.
  std::fenv_t traps;
  std::feholdexcept(&traps);
  const bool is_finite = slope.try_evaluate(points, values);
  std::fesetenv(&traps);
  if (is_finite) return;
  std::replace_if(
      values, values + points.count, [](double value) { return !std::isfinite(value); }, 0.0);
}

std::vector<double> evaluate_at(const Expression& formula, const Grid& grid, const Patch& patch, const Instant& when,
                                const double* temperature, decltype(evaluate_checked)* evaluate)
{
  constexpr std::size_t block = 256;
  const std::vector<PetscInt>& nodes = patch.nodes;
  const bool needs_position = formula.depends_on_position();
  const bool needs_temperature = temperature && formula.depends_on(Variable::T);
  std::vector<double> values(nodes.size());
  std::array<std::array<double, block>, 4> columns;  // NOLINT(*-member-init): written before they are read
  for (std::size_t first = 0; first < nodes.size(); first += block) {
    Points points{std::min(block, nodes.size() - first), {}, when, {}};
    for (std::size_t n = 0; needs_position && n < points.count; ++n) {
      const Position position = patch.places.empty() ? grid.position(grid.owned().index(nodes[first + n]), patch.side)
                                                     : patch.places[first + n];
      for (int axis = 0; axis < 3; ++axis) columns[axis][n] = position[axis];
    }
    for (std::size_t n = 0; needs_temperature && n < points.count; ++n) columns[3][n] = temperature[nodes[first + n]];
    for (int axis = 0; needs_position && axis < grid.dimension(); ++axis)
      points.position[axis].values = columns[axis].data();
    if (needs_temperature) points.temperature.values = columns[3].data();
    evaluate(formula, points, &values[first]);
  }
  return values;
}

Points RowPoints::nodes(const Index& first, int count, const Instant& when, const double* temperature)
{
  const Position start = grid_.position(first, side_);
  const double* x = &grid_.axis(0).coordinates[first[0]];
  if (const double shear = grid_.shear(start[1]); shear != 0 || side_[0]) {
    x_.resize(count);
    for (int n = 0; n < count; ++n) x_[n] = grid_.axis(0).beside(first[0] + n, side_[0]) + shear;
    x = x_.data();
  }
  return {std::size_t(count), {{{x}, {nullptr, start[1]}, {nullptr, start[2]}}}, when, {temperature}};
}

Points RowPoints::cells(const Index& first, int count, const Instant& when, const double* temperature)
{
  const auto centre = [&](int axis) { return axis < grid_.dimension() ? grid_.axis(axis).centre(first[axis]) : 0; };
  const double y = centre(1), shear = grid_.shear(y);
  x_.resize(count);
  for (int n = 0; n < count; ++n) x_[n] = grid_.axis(0).centre(first[0] + n) + shear;
  return {std::size_t(count), {{{x_.data()}, {nullptr, y}, {nullptr, centre(2)}}}, when, {temperature}};
}

}  // namespace calor
