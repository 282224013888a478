#include "input/files/maps/canvas.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "formula/text.hpp"
#include "input/files/limits.hpp"

namespace calor::input {
namespace {

template <class Unsigned>
Samples integer_samples(SampleType type, std::size_t count)
{
  if (type.kind == SampleType::Kind::unsigned_integer) return std::vector<Unsigned>(count);
  return std::vector<std::make_signed_t<Unsigned>>(count);
}

Samples blank_samples(SampleType type, std::size_t count)
{
  assert(type.is_known());
  if (type.bytes == 8) return std::vector<double>(count);
  if (type.kind == SampleType::Kind::real) return std::vector<float>(count);
  if (type.bytes == 4) return integer_samples<std::uint32_t>(type, count);
  return type.bytes == 2 ? integer_samples<std::uint16_t>(type, count) : integer_samples<std::uint8_t>(type, count);
}

}  // namespace

bool SampleType::is_known() const
{
  return bytes == 4 || bytes == 8 || (kind != Kind::real && (bytes == 1 || bytes == 2));
}

std::string size_text(const ImageSize& size) { return text(size[0], " x ", size[1], " x ", size[2]); }

void check_size(const std::string& name, const ImageSize& size, double most)
{
  for (const std::int64_t pixels : size)
    if (pixels < 1 || pixels > limits::axis_pixels)
      throw Fault(name, " has ", pixels, " pixels along an axis; the limit is 1 to ", limits::axis_pixels);
  if (double(size[0] * size[1]) * double(size[2]) > most)
    throw Fault(name, " is too large: it claims ", size_text(size), " pixels, and the limit is ", most);
}

std::vector<PixelRun> runs_of(const std::vector<std::int64_t>& pixels)
{
  std::vector<PixelRun> runs;
  for (std::int64_t slot = 0; slot < std::ssize(pixels); ++slot) {
    if (slot == 0 || pixels[slot] != pixels[slot - 1] + 1) runs.push_back({pixels[slot], 0, slot});
    ++runs.back().count;
  }
  return runs;
}

Canvas::Canvas(SampleType type, const Window& window)
    : type_(type),
      columns_(std::ssize(window[0])),
      rows_(std::ssize(window[1])),
      runs_(runs_of(window[0])),
      samples_(blank_samples(type, columns_ * rows_ * window[2].size()))
{
}

std::span<std::byte> Canvas::bytes()
{
  return std::visit([](auto& samples) { return std::as_writable_bytes(std::span(samples)); }, samples_);
}

void Canvas::put(std::int64_t x, std::int64_t y_slot, std::int64_t z_slot, std::span<const std::byte> row)
{
  const std::int64_t width = type_.bytes, start = (z_slot * rows_ + y_slot) * columns_;
  for (const PixelRun& run : runs_) {
    const std::int64_t from = std::max(x, run.first), to = std::min(x + std::ssize(row) / width, run.first + run.count);
    if (from < to)
      std::copy_n(&row[(from - x) * width], (to - from) * width,
                  &bytes()[(start + run.slot + from - run.first) * width]);
  }
}

Samples Canvas::finish(bool swap_bytes) &&
{
  const std::span<std::byte> all = bytes();
  if (swap_bytes && type_.bytes > 1)
    for (auto sample = all.begin(); sample != all.end(); sample += type_.bytes)
      std::reverse(sample, sample + type_.bytes);
  if (type_.bytes == 8 && type_.kind != SampleType::Kind::real)
    for (double& sample : std::get<std::vector<double>>(samples_))
      sample = type_.kind == SampleType::Kind::signed_integer ? double(std::bit_cast<std::int64_t>(sample))
                                                              : double(std::bit_cast<std::uint64_t>(sample));
  return std::move(samples_);
}

}  // namespace calor::input
