#include "formula/map.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <memory>

#include "formula/text.hpp"

namespace calor {
namespace {

constexpr Interval any_pixel_value{-HUGE_VAL, HUGE_VAL};

template <class Sample>
std::vector<Sample> crop(const std::vector<Sample>& all, const std::array<std::int64_t, 3>& pixels,
                         const Window& window)
{
  assert(std::ssize(all) == pixels[0] * pixels[1] * pixels[2]);
  std::vector<Sample> part;
  part.reserve(window[0].size() * window[1].size() * window[2].size());
  for (const std::int64_t z : window[2])
    for (const std::int64_t y : window[1])
      for (const std::int64_t x : window[0]) part.push_back(all[(z * pixels[1] + y) * pixels[0] + x]);
  return part;
}

}  // namespace

Raster raster_in_memory(const std::array<std::int64_t, 3>& pixels, Samples samples)
{
  return {pixels, [pixels, all = std::make_shared<const Samples>(std::move(samples))](const Window& window) {
            return std::visit([&](const auto& values) { return Pixels{crop(values, pixels, window)}; }, *all);
          }};
}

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
    axes_[axis] = {pixels[axis], box[axis].low, double(pixels[axis]) / length, periodic[axis]};
  }
}

/// The nudge keeps rounding from choosing the side of an edge.
double Map::Axis::in_pixels(double coordinate) const { return (coordinate - origin) * pixels_per_length + 1e-7; }

std::int64_t Map::Axis::wrap(double pixel) const
{
  const auto count = double(pixels);
  if (periodic) pixel -= count * std::floor(pixel / count);
  return pixel > 0 ? std::int64_t(std::min(pixel, count - 1)) : 0;
}

std::int64_t Map::Axis::slot(std::int64_t pixel) const
{
  if (pixel >= first && pixel < end) return wrapped + pixel - first;
  return pixel < wrapped ? pixel : -1;
}

std::int64_t Map::Axis::slot_at(double coordinate) const
{
  const double pixel = in_pixels(coordinate);
  if (pixel >= double(first) && pixel < double(end)) return wrapped + std::int64_t(pixel) - first;
  return slot(wrap(std::floor(pixel)));
}

std::array<std::int64_t, 2> Map::Axis::cover(const Interval& range, int margin) const
{
  const double low = std::floor(in_pixels(range.low)) - margin, high = std::floor(in_pixels(range.high)) + margin;
  if (!(high - low + 1 < double(pixels)) && (periodic || std::isnan(high - low))) return {0, pixels};
  return {wrap(low), std::max<std::int64_t>(1, periodic ? std::int64_t(high - low) + 1 : wrap(high) - wrap(low) + 1)};
}

void Map::load(const Bounds& part)
{
  std::array<Axis, 3> axes = axes_;
  Window window;
  for (int n = 0; n < 3; ++n) {
    Axis& axis = axes[n];
    const auto [first, count] = axis.cover(part[n], 1);
    axis.first = first;
    axis.end = std::min(first + count, axis.pixels);
    axis.wrapped = first + count - axis.end;
    for (std::int64_t pixel = 0; pixel < axis.wrapped; ++pixel) window[n].push_back(pixel);
    for (std::int64_t pixel = axis.first; pixel < axis.end; ++pixel) window[n].push_back(pixel);
  }
  if (axes == axes_) return;
  if (transposed_) std::swap(window[0], window[1]);
  try {
    loaded_ = raster_.read(window);
  } catch (const Error& error) {
    throw Error(error.kind(), text(label_, ": ", error.what()));
  }
  axes_ = axes;
  range_ = extremes(0, axes_[0].loaded() * axes_[1].loaded() * axes_[2].loaded());
}

/// -1 for a row that is not loaded.
std::int64_t Map::row_start(std::int64_t y_slot, std::int64_t z_slot) const
{
  return y_slot < 0 || z_slot < 0 ? -1 : (z_slot * axes_[1].loaded() + y_slot) * axes_[0].loaded();
}

double Map::operator()(const Position& point) const
{
  double value = 0;
  evaluate({{{nullptr, point[0]}, {nullptr, point[1]}, {nullptr, point[2]}}}, 1, &value);
  return value;
}

void Map::evaluate(const std::array<Column, 3>& position, std::size_t count, double* values) const
{
  const auto look_up = [&](const auto& samples) {
    const Axis x_axis = axes_[0];  // a copy stays in registers while `values` is written
    const std::size_t run = position[1].values || position[2].values ? 1 : count;
    for (std::size_t start = 0; start < count; start += run) {
      const std::int64_t row = row_start(axes_[1].slot_at(position[1][start]), axes_[2].slot_at(position[2][start]));
      for (std::size_t point = start; point < start + run; ++point) {
        const std::int64_t slot = x_axis.slot_at(position[0][point]);
        values[point] = row < 0 || slot < 0 ? NAN : double(samples[row + slot]);
      }
    }
  };
  std::visit(look_up, loaded_.samples);
  for (const double mark : loaded_.missing) std::replace(values, values + count, mark, double(NAN));
  if (loaded_.scale != 1 || loaded_.offset != 0)
    for (std::size_t point = 0; point < count; ++point) values[point] = loaded_.scale * values[point] + loaded_.offset;
}

/// Of `count` loaded pixels in a row.
Interval Map::extremes(std::int64_t start, std::int64_t count) const
{
  const auto scan = [&](const auto& samples) -> Interval {
    assert(count > 0 && start + count <= std::ssize(samples));
    const auto *const first = samples.data() + start, *const last = first + count;
    auto low = *first, high = *first;
    for (const auto* sample = first; sample != last; ++sample) {
      if constexpr (std::is_floating_point_v<decltype(low)>)
        if (std::isnan(*sample)) return any_pixel_value;
      low = std::min(low, *sample);
      high = std::max(high, *sample);
    }
    for (const double mark : loaded_.missing)
      if (std::find(first, last, mark) != last) return any_pixel_value;
    const double one = loaded_.scale * double(low) + loaded_.offset;
    const double other = loaded_.scale * double(high) + loaded_.offset;
    return {std::min(one, other), std::max(one, other)};
  };
  return std::visit(scan, loaded_.samples);
}

Interval Map::bounds(const Bounds& box) const
{
  std::array<std::int64_t, 3> first{}, count{};
  for (int n = 0; n < 3; ++n) {
    const Axis& axis = axes_[n];
    const auto cover = axis.cover(box[n], 0);
    first[n] = axis.slot(cover[0]);
    count[n] = cover[1];
    const std::int64_t room = first[n] < axis.wrapped ? axis.wrapped - first[n] : axis.end + axis.wrapped - cover[0];
    if (axis.loaded() < axis.pixels && (first[n] < 0 || count[n] > room)) return any_pixel_value;
  }
  constexpr std::int64_t most_scanned = 1 << 15;
  if (range_.low == range_.high || count[0] * count[1] * count[2] > most_scanned) return range_;

  Interval found{HUGE_VAL, -HUGE_VAL};
  const auto take = [&](const Interval& more) {
    found = {std::min(found.low, more.low), std::max(found.high, more.high)};
  };
  const std::int64_t unwrapped = std::min(count[0], axes_[0].loaded() - first[0]);
  for (std::int64_t z = first[2]; z < first[2] + count[2]; ++z)
    for (std::int64_t y = first[1]; y < first[1] + count[1]; ++y) {
      const std::int64_t row = row_start(y % axes_[1].loaded(), z % axes_[2].loaded());
      take(extremes(row + first[0], unwrapped));
      if (unwrapped < count[0]) take(extremes(row, count[0] - unwrapped));
    }
  return found;
}

}  // namespace calor
