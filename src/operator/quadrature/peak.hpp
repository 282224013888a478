// Where a formula is largest, by bisection on its bounds: of the two halves of a box, follow that with the higher
// bound.
#pragma once

#include <cfenv>

#include "formula/expression.hpp"

namespace calor {

/// Ranges of x, y, z, t and T.
using Ranges = std::array<Interval, 5>;

inline double magnitude_of(const Interval& values) { return std::max(-values.low, values.high); }

/// A point that no periodic formula is likely to single out: `golden` of the way along.
inline constexpr double golden = 0.3819660112501051;
inline double part_way(const Interval& range, double fraction)
{
  return range.low + fraction * (range.high - range.low);
}

/// At the low end of each range; NaN where the formula has no value.
double value_at(const Expression& formula, const Ranges& point);

struct Peak {
  Ranges place{};       ///< a point
  double height = 0;    ///< the size of the formula there
  double integral = 0;  ///< a low estimate of that of its size, over the variables that it reads and that have a range
};
Peak find_peak(const Expression& formula, const Ranges& box);

/// While it lives, -fp_trap is off. Bounds compute with infinities, and searches stray to where a formula has no value.
class Untrapped {
public:
  Untrapped() { std::feholdexcept(&saved_); }
  ~Untrapped() { std::fesetenv(&saved_); }
  Untrapped(const Untrapped&) = delete;
  Untrapped& operator=(const Untrapped&) = delete;

private:
  std::fenv_t saved_{};
};

}  // namespace calor
