#include "analysis/sensitivity/moving_breaks.hpp"

#include <cmath>

#include "analysis/transient/schedule.hpp"

namespace calor {
namespace {

/// Of a span; it keeps a time off an end at t = 0, which has no rounding.
constexpr double inset_of_span = 1e-13;
/// In roundings of the time; a narrower gap is a break that has not moved.
constexpr double narrowest_gap = 4;
/// Of a gap; the break's own time is interpolated, so one this near the end of a step is at that end.
constexpr double slack_of_gap = 0.01;
/// Of a gap; this far outside it, both sides are surely on one piece.
constexpr double margin_of_gap = 1e-6;

double rounding_of_time(double time) { return 2 * time_margin(time); }

}  // namespace

double strictly_within(const Interval& span, double time)
{
  const double margin =
      std::min(std::max(rounding_of_time(time), inset_of_span * (span.high - span.low)), (span.high - span.low) / 4);
  return std::clamp(time, span.low + margin, span.high - margin);
}

void MovingBreaks::Cursor::start(const double* switches, double from)
{
  for (int side = 0; side < 2; ++side) {
    formulas[side] = given[side].with_switches(switches);
    next[side] = formulas[side].next_break(Variable::t, from);
  }
}

MovingBreaks::MovingBreaks(const Variation& variation, double from, const double* switches)
    : high_share_(variation.side(0).offset * variation.weight(0))
{
  const std::vector<Expression> low = formulas_of(variation.side(0).problem, value_roles),
                                high = formulas_of(variation.side(1).problem, value_roles);
  for (std::size_t n = 0; n < low.size(); ++n)
    if (!(low[n] == high[n])) cursors_.emplace_back(Cursor{{low[n], high[n]}}).start(switches, from);
}

void MovingBreaks::set_switches(const double* states, double time)
{
  for (Cursor& cursor : cursors_)
    if (!cursor.given[0].switches().empty()) cursor.start(states, time + rounding_of_time(time));
}

bool MovingBreaks::look_ahead(const Interval& step)
{
  std::erase_if(gaps_,
                [&](const Gap& gap) { return gap.is_taken && gap.times.high < step.low - rounding_of_time(step.low); });
  for (auto& [given, formulas, next] : cursors_)
    while (std::min(next[0], next[1]) <= step.high + rounding_of_time(step.high)) {
      const Interval times{std::min(next[0], next[1]), std::max(next[0], next[1])};
      if (std::isinf(times.high)) return false;
      if (times.high - times.low > narrowest_gap * rounding_of_time(times.high))
        gaps_.push_back({times, std::lerp(next[0], next[1], high_share_)});
      for (int side = 0; side < 2; ++side)
        next[side] = formulas[side].next_break(Variable::t, next[side] + rounding_of_time(next[side]));
      if (std::min(next[0], next[1]) <= times.high) return false;
    }
  return true;
}

std::vector<Interval> MovingBreaks::take_impulses(const Interval& step, double run_start)
{
  std::vector<Interval> due;
  std::vector<double> ends;
  for (Gap& gap : gaps_) {
    const double slack = slack_of_gap * (gap.times.high - gap.times.low);
    if (gap.is_taken || gap.own_time >= step.high - slack) continue;
    gap.is_taken = true;
    if (gap.own_time < run_start - slack) continue;
    due.push_back(gap.times);
    ends.insert(ends.end(), {gap.times.low, gap.own_time, gap.times.high});
  }
  std::ranges::sort(ends);
  std::vector<Interval> parts;
  for (std::size_t n = 1; n < ends.size(); ++n)
    if (ends[n - 1] < ends[n] &&
        std::ranges::any_of(due, [&](const Interval& gap) { return gap.low <= ends[n - 1] && ends[n] <= gap.high; }))
      parts.push_back({ends[n - 1], ends[n]});
  return parts;
}

double MovingBreaks::outside_gaps(double time, const Interval& span) const
{
  for (const Gap& gap : gaps_) {
    const double margin = std::max(rounding_of_time(time), margin_of_gap * (gap.times.high - gap.times.low));
    if (time < gap.times.low - margin || time > gap.times.high + margin) continue;
    time = (span.low + span.high) / 2 < gap.own_time ? gap.times.low - margin : gap.times.high + margin;
  }
  return time;
}

}  // namespace calor
