// A raster stretched over the domain, of which each rank keeps its own part.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "formula/expression.hpp"

namespace calor {

/// The indices of some pixels along each axis, ascending.
using Window = std::array<std::vector<std::int64_t>, 3>;

/// Numbers in the width that their file gives them, x fastest.
using Samples = std::variant<std::vector<double>, std::vector<float>, std::vector<std::uint8_t>,
                             std::vector<std::int8_t>, std::vector<std::uint16_t>, std::vector<std::int16_t>,
                             std::vector<std::uint32_t>, std::vector<std::int32_t>>;

/// A sample stands for scale * sample + offset, or for NaN if it is one of `missing`.
struct Pixels {
  Samples samples;
  double scale = 1, offset = 0;
  std::vector<double> missing{};
};

/// Pixels that lie in a file or in memory.
struct Raster {
  std::array<std::int64_t, 3> pixels{1, 1, 1};
  std::function<Pixels(const Window&)> read;
};

/// `samples` must have one entry for each pixel.
Raster raster_in_memory(const std::array<std::int64_t, 3>& pixels, Samples samples);

class Map {
public:
  /// Throws a Fault if the raster has more dimensions than the grid. Messages of load() start with `label`.
  Map(Raster raster, int dimension, const Bounds& box, const std::array<bool, 3>& periodic, std::string label);

  [[nodiscard]] const std::string& label() const { return label_; }
  [[nodiscard]] std::int64_t pixels(int axis) const { return axes_[axis].pixels; }
  [[nodiscard]] bool varies_along(int axis) const { return axes_[axis].pixels > 1; }
  /// Reads the pixels over `part`, and one more on each side, unless it has just those already.
  void load(const Bounds& part);

  /// A point on an edge takes the pixel above it. NaN beyond what has been loaded.
  double operator()(const Position& point) const;
  /// The same at `count` points; quickest along a row, where y and z are uniform.
  void evaluate(const std::array<Column, 3>& position, std::size_t count, double* values) const;
  /// Holds every value in `box`, tightly unless the box is large. The whole line if one is NaN or is not loaded.
  [[nodiscard]] Interval bounds(const Bounds& box) const;

private:
  struct Axis {
    std::int64_t pixels = 1;
    double origin = 0, pixels_per_length = 0;
    bool periodic = false;
    /// The pixels from `first` to before `end` are loaded, after `wrapped` from the start of a periodic axis.
    std::int64_t first = 0, end = 0, wrapped = 0;

    [[nodiscard]] double in_pixels(double coordinate) const;
    [[nodiscard]] std::int64_t wrap(double pixel) const;
    [[nodiscard]] std::int64_t loaded() const { return wrapped + end - first; }
    /// Where a pixel lies among the loaded ones; -1 beyond them.
    [[nodiscard]] std::int64_t slot(std::int64_t pixel) const;
    [[nodiscard]] std::int64_t slot_at(double coordinate) const;
    /// The first pixel over `range` and their number, with `margin` more on each side.
    [[nodiscard]] std::array<std::int64_t, 2> cover(const Interval& range, int margin) const;
    bool operator==(const Axis&) const = default;
  };

  [[nodiscard]] std::int64_t row_start(std::int64_t y_slot, std::int64_t z_slot) const;
  [[nodiscard]] Interval extremes(std::int64_t start, std::int64_t count) const;

  Raster raster_;
  std::string label_;
  bool transposed_ = false;  ///< a column of a CSV file, laid along x
  std::array<Axis, 3> axes_;
  Pixels loaded_;
  Interval range_;  ///< of all that is loaded
};

}  // namespace calor
