// What the readers of maps share: the kinds of sample, and the part of an image that a rank keeps.
#pragma once

#include <cstddef>
#include <span>

#include "formula/map.hpp"

namespace calor::input {

using ImageSize = std::array<std::int64_t, 3>;

struct SampleType {
  enum class Kind { unsigned_integer, signed_integer, real };
  Kind kind = Kind::unsigned_integer;
  int bytes = 1;
  bool operator==(const SampleType&) const = default;

  /// Integers of 1, 2, 4 or 8 bytes, and reals of 4 or 8.
  [[nodiscard]] bool is_known() const;
};

/// Throws a Fault that starts with `name` for an image that is empty or has more than `most` pixels.
void check_size(const std::string& name, const ImageSize& size, double most);

/// As in "24 x 24 x 6".
std::string size_text(const ImageSize& size);

/// Neighbours among a window's pixels along one axis. There are two runs where it wraps round a periodic axis.
struct PixelRun {
  std::int64_t first, count, slot;
};
std::vector<PixelRun> runs_of(const std::vector<std::int64_t>& pixels);

/// Room for the samples in a window.
class Canvas {
public:
  Canvas(SampleType type, const Window& window);

  [[nodiscard]] std::span<std::byte> bytes();
  /// Keeps what the window has of a row that starts at pixel `x`.
  void put(std::int64_t x, std::int64_t y_slot, std::int64_t z_slot, std::span<const std::byte> row);
  /// Integers of 8 bytes become reals.
  [[nodiscard]] Samples finish(bool swap_bytes = false) &&;

private:
  SampleType type_;
  std::int64_t columns_, rows_;
  std::vector<PixelRun> runs_;
  Samples samples_;
};

}  // namespace calor::input
