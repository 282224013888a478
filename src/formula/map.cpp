#include "formula/map.hpp"

#include <algorithm>
#include <cmath>

#include "formula/text.hpp"

namespace calor {

Map::Map(Raster raster, int dimension, const Bounds& box, const std::array<bool, 3>& periodic, std::string label)
    : raster_(std::move(raster)), label_(std::move(label))
{
  auto pixels = raster_.pixels;
  transposed_ = dimension == 1 && pixels[0] == 1;
  if (transposed_) std::swap(pixels[0], pixels[1]);
  for (int axis = 0; axis < 3; ++axis) {
    if (pixels[axis] == 1) continue;
    if (axis >= dimension)
      throw Fault("the map has ", pixels[axis], " pixels along ", "xyz"[axis], ", but the grid is ", dimension, "D");
    const double length = box[axis].high - box[axis].low;
    axes_[axis] = {pixels[axis], box[axis].low, double(pixels[axis]) / length, periodic[axis], {}};
  }
}

double Map::Axis::unwrapped_pixel(double coordinate) const
{
  // The nudge keeps rounding from choosing the side of an edge.
  return std::floor((coordinate - origin) * pixels_per_length + 1e-7);
}

std::int64_t Map::Axis::wrap(double pixel) const
{
  const auto count = double(pixels);
  if (periodic) pixel -= count * std::floor(pixel / count);
  return pixel > 0 ? std::int64_t(std::min(pixel, count - 1)) : 0;
}

void Map::load(const Bounds& part)
{
  Window window;
  std::int64_t size = 1;
  for (int n = 0; n < 3; ++n) {
    Axis& axis = axes_[n];
    double first = axis.unwrapped_pixel(part[n].low) - 1, last = axis.unwrapped_pixel(part[n].high) + 1;
    if (!axis.periodic) first = double(axis.wrap(first));
    const auto count = std::int64_t(std::clamp(last - first + 1, 1.0, double(axis.pixels)));
    axis.slots.assign(axis.pixels, -1);
    for (std::int64_t step = 0; step < count; ++step) axis.slots[axis.wrap(first + double(step))] = 0;
    for (std::int64_t pixel = 0; pixel < axis.pixels; ++pixel) {
      if (axis.slots[pixel] < 0) continue;
      axis.slots[pixel] = std::ssize(window[n]);
      window[n].push_back(pixel);
    }
    strides_[n] = size;
    size *= std::ssize(window[n]);
  }
  if (transposed_) std::swap(window[0], window[1]);
  try {
    values_ = raster_.read(window);
  } catch (const Error& error) {
    throw Error(error.kind(), text(label_, ": ", error.what()));
  }
}

double Map::operator()(const Position& point) const
{
  if (values_.empty()) return NAN;
  std::int64_t index = 0;
  for (int n = 0; n < 3; ++n) {
    const Axis& axis = axes_[n];
    if (axis.pixels == 1) continue;
    const std::int64_t slot = axis.slots[axis.wrap(axis.unwrapped_pixel(point[n]))];
    if (slot < 0) return NAN;
    index += slot * strides_[n];
  }
  return values_[index];
}

}  // namespace calor
