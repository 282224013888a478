// Ranges of numbers, points and boxes of space.
#pragma once

#include <array>

namespace calor {

struct Interval {
  double low = 0, high = 0;
  bool operator==(const Interval&) const = default;
};
using Position = std::array<double, 3>;  ///< zero along absent axes
using Bounds = std::array<Interval, 3>;  ///< [0, 0] along absent axes

}  // namespace calor
