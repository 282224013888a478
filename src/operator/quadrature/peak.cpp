#include "operator/quadrature/peak.hpp"

#include <cmath>

namespace calor {

double value_at(const Expression& formula, const Ranges& point)
{
  Points one{.when = point[3].low, .temperature = {.uniform = point[4].low}};
  for (int axis = 0; axis < 3; ++axis) one.position[axis].uniform = point[axis].low;
  double value = 0;
  formula.try_evaluate(one, &value);
  return std::isfinite(value) ? value : NAN;
}

Peak find_peak(const Expression& formula, const Ranges& box)
{
  std::vector<int> axes;
  for (int axis = 0; axis < 4; ++axis)
    if (formula.depends_on(Variable(axis)) && box[axis].low < box[axis].high) axes.push_back(axis);
  Peak peak{box};
  for (Interval& range : peak.place) range.high = range.low;
  // Returns the least size at three points of `part`, and notes the largest.
  const auto sample = [&](const Ranges& part) {
    double least = HUGE_VAL;
    for (int n = 0; n < 3; ++n) {
      Ranges point = peak.place;
      for (const int axis : axes)
        point[axis].low = point[axis].high = part_way(part[axis], std::fmod((n + 1 + 3 * axis) * golden, 1));
      const double size = std::abs(value_at(formula, point));
      if (size > peak.height) peak = {point, size, peak.integral};
      least = size > 0 ? std::min(least, size) : 0;
    }
    return least;
  };

  Ranges part = box;
  for (int depth = 0; depth < 45; ++depth) {
    const double least = sample(part), bound = magnitude_of(formula.bounds(part));
    double measure = 1;
    for (const int axis : axes) measure *= part[axis].high - part[axis].low;
    peak.integral = std::max(peak.integral, least * measure);
    if (least >= 0.98 * bound) break;
    for (const int axis : axes) {
      Ranges lower = part, upper = part;
      lower[axis].high = upper[axis].low = part_way(part[axis], 0.5);
      const double below = magnitude_of(formula.bounds(lower)), above = magnitude_of(formula.bounds(upper));
      part = (below == above ? sample(lower) >= sample(upper) : below > above) ? lower : upper;
    }
  }
  return peak;
}

}  // namespace calor
