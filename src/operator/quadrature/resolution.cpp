#include "operator/quadrature/resolution.hpp"

#include <cmath>

namespace calor {
namespace {

Ranges centre_of_ranges(Ranges box)
{
  for (Interval& range : box) range.low = range.high = part_way(range, 0.5);
  return box;
}

/// Each test passes a box by its bounds and fails it by a sample, with a gap between the two so that it soon ends.
class ProfileSurvey {
public:
  ProfileSurvey(const Profile& profile, const Grid& grid, const Ranges& extent, double height)
      : profile_(profile), grid_(grid), extent_(extent), height_(height)
  {
    std::ranges::copy_if(profile.axes(), std::back_inserter(axes_),
                         [&](int axis) { return length_of(extent[axis]) > 0; });
  }

  [[nodiscard]] const std::vector<int>& axes() const { return axes_; }

  [[nodiscard]] bool is_broad(const Ranges& box) const
  {
    return (!profile_.may_jump() || profile_.is_smooth(box)) && std::ranges::all_of(axes_, [&](int axis) {
             return length_of(extent_[axis]) * magnitude_of(profile_.slope(axis).bounds(box)) <= 8 * height_;
           });
  }

  [[nodiscard]] bool is_sharp_at(const Ranges& point) const
  {
    return std::ranges::any_of(axes_, [&](int axis) {
      const double bend = std::abs(value_at(profile_.curvature(axis), point));
      return std::pow(spacing(axis, point), 2) * bend > 1.5 * height_ &&
             std::pow(length_of(extent_[axis]), 2) * bend > 64 * height_;
    });
  }

  bool has_narrow_part(const Ranges& box)
  {
    const double variation = profile_.variation(box);
    if (--tries_ < 0 || variation <= 0.1 * height_ || is_broad(box)) return false;
    const bool is_smooth = profile_.is_smooth(box);
    const auto is_gentle = [&](int axis) {
      return std::pow(spacing(axis, box), 2) * magnitude_of(profile_.curvature(axis).bounds(box)) <= 3 * height_;
    };
    if (is_smooth && std::ranges::all_of(axes_, is_gentle)) return false;
    if (is_smooth && is_sharp_at(centre_of_ranges(box))) return true;
    const int axis = longest_axis(box);
    // The bounds leave room for more than the samples show. Where they are infinite, they say nothing.
    if (cells_along(axis, box) <= (is_smooth ? 0.125 : 0.5))
      return std::isfinite(variation) && (!is_smooth || hides_peak(box));
    return std::ranges::any_of(halves_of(box, axis), [&](const Ranges& half) { return has_narrow_part(half); });
  }

  /// `box` lies in a face of the extent across `normal`.
  bool is_steep_at_face(int normal, const Ranges& box)
  {
    const double limit = std::max(0.24 / spacing(normal, box), 8 / length_of(extent_[normal])) * height_;
    if (--tries_ < 0 || magnitude_of(profile_.formula().bounds(box)) <= 0.15 * height_ ||
        magnitude_of(profile_.slope(normal).bounds(box)) <= 1.3 * limit)
      return is_steep_at(normal, centre_of_ranges(box), limit);
    const int axis = longest_axis(box);
    if (is_steep_at(normal, centre_of_ranges(box), limit)) return true;
    return cells_along(axis, box) > 0.5 && std::ranges::any_of(halves_of(box, axis), [&](const Ranges& half) {
             return is_steep_at_face(normal, half);
           });
  }

private:
  [[nodiscard]] double spacing(int axis, const Ranges& box) const { return widest_cell(grid_.axis(axis), box[axis]); }
  [[nodiscard]] double cells_along(int axis, const Ranges& box) const
  {
    return length_of(box[axis]) / spacing(axis, box);
  }
  [[nodiscard]] int longest_axis(const Ranges& box) const
  {
    return std::ranges::max(axes_, {}, [&](int axis) { return cells_along(axis, box); });
  }
  [[nodiscard]] bool hides_peak(const Ranges& box) const
  {
    return is_sharp_at(find_peak(profile_.formula(), box).place);
  }
  [[nodiscard]] bool is_steep_at(int normal, const Ranges& point, double limit) const
  {
    return std::abs(value_at(profile_.formula(), point)) > 0.1 * height_ &&
           std::abs(value_at(profile_.slope(normal), point)) > limit;
  }

  const Profile& profile_;
  const Grid& grid_;
  const Ranges& extent_;
  double height_;
  std::vector<int> axes_;
  int tries_ = 20000;
};

}  // namespace

double widest_cell(const Axis& axis, const Interval& range)
{
  // The cells grade smoothly, so a long run of them is sampled.
  const int first = axis.cell_at(range.low), last = axis.cell_at(range.high);
  double widest = axis.widths[last];
  for (int cell = first; cell < last; cell += 1 + (last - first) / 64) widest = std::max(widest, axis.widths[cell]);
  return widest;
}

bool is_resolved(const Profile& profile, const Grid& grid, const Ranges& extent)
{
  // Most profiles are broad beside a few of their values, and need no search for their peak.
  Ranges point = extent;
  double height = 0;
  for (const double fraction : {golden, 0.5, 1.0}) {
    for (int axis = 0; axis < 3; ++axis) point[axis].low = point[axis].high = part_way(extent[axis], fraction);
    height = std::fmax(height, std::abs(value_at(profile.formula(), point)));
  }
  if (const ProfileSurvey rough(profile, grid, extent, height); rough.axes().empty() || rough.is_broad(extent))
    return true;

  const Peak peak = find_peak(profile.formula(), extent);
  if (peak.height == 0 && !std::isfinite(profile.variation(extent))) return true;  // it has no value at this time
  ProfileSurvey survey(profile, grid, extent, std::max(height, peak.height));
  if (survey.is_sharp_at(peak.place) || survey.has_narrow_part(extent)) return false;
  for (const int axis : survey.axes())
    for (const double end : {extent[axis].low, extent[axis].high}) {
      Ranges face = extent;
      face[axis] = {end, end};
      if (survey.is_steep_at_face(axis, face)) return false;
    }
  return true;
}

}  // namespace calor
