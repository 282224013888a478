// A raster stretched over the domain, of which each rank keeps its own part.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "formula/interval.hpp"

namespace calor {

/// The indices of some pixels along each axis, ascending.
using Window = std::array<std::vector<std::int64_t>, 3>;

/// Pixels that lie in a file or in memory.
struct Raster {
  std::array<std::int64_t, 3> pixels{1, 1, 1};
  std::function<std::vector<double>(const Window&)> read;  ///< x fastest
};

class Map {
public:
  /// Throws a Fault if the raster has more dimensions than the grid. Messages of load() start with `label`.
  Map(Raster raster, int dimension, const Bounds& box, const std::array<bool, 3>& periodic, std::string label);

  [[nodiscard]] std::int64_t pixels(int axis) const { return axes_[axis].pixels; }
  [[nodiscard]] bool varies_along(int axis) const { return axes_[axis].pixels > 1; }
  /// Reads the pixels over `part`, and one more on each side.
  void load(const Bounds& part);
  /// A point on an edge takes the pixel above it. NaN beyond what has been loaded.
  double operator()(const Position& point) const;

private:
  struct Axis {
    std::int64_t pixels = 1;
    double origin = 0, pixels_per_length = 0;
    bool periodic = false;
    std::vector<std::int64_t> slots;  ///< where each pixel lies in the loaded part; -1 beyond it
    [[nodiscard]] double unwrapped_pixel(double coordinate) const;
    [[nodiscard]] std::int64_t wrap(double pixel) const;
  };

  Raster raster_;
  std::string label_;
  bool transposed_ = false;  ///< a column of a CSV file, laid along x
  std::array<Axis, 3> axes_;
  std::array<std::int64_t, 3> strides_{};
  std::vector<double> values_;
};

}  // namespace calor
