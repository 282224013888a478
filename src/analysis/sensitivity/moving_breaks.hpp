// The jumps and kinks in time that a parameter moves, such as the end of a pulse.
//
// In the gap between a break's times at the two sides of a Variation, the sides are on different pieces. The integral
// of their difference over the gap is the impulse that the break gives to the tangent; all else keeps out of the gap.
#pragma once

#include "analysis/sensitivity/variation.hpp"

namespace calor {

/// The nearest time that does not see the far side of a break at either end.
double strictly_within(const Interval& span, double time);

/// Nothing here is collective.
class MovingBreaks {
public:
  /// Follows the breaks after `from`.
  MovingBreaks(const Variation& variation, double from, const double* switches);

  /// They have flipped at `time`.
  void set_switches(const double* states, double time);

  /// Takes in the breaks up to the end of the next step. Returns false if two of one formula are too close to tell
  /// apart.
  bool look_ahead(const Interval& step);
  /// The parts of the gaps that belong to this step, each without a break in it.
  [[nodiscard]] std::vector<Interval> take_impulses(const Interval& step, double run_start);
  /// `time`, or the end of its gap that faces the middle of `span`.
  [[nodiscard]] double outside_gaps(double time, const Interval& span) const;

private:
  struct Cursor {
    std::array<Expression, 2> given, formulas{};  ///< the second have the present states of the switches
    std::array<double, 2> next{};

    void start(const double* switches, double from);
  };
  struct Gap {
    Interval times;
    double own_time;  ///< of the break at the parameter's own value
    bool is_taken = false;
  };

  std::vector<Cursor> cursors_;
  std::vector<Gap> gaps_;
  double high_share_;  ///< how far the parameter's own value lies from the lower side to the upper
};

}  // namespace calor
