// The instants at which formulas of t jump or have a kink.
#pragma once

#include "grid/grid.hpp"
#include "problem/plan/time_formulas.hpp"

namespace calor {

/// Times this close, beside their size, are the same.
inline double time_margin(double time)
{
  constexpr double rounding_of_sums = 1e-13;  // a time is a sum of many steps, each rounded
  return rounding_of_sums * std::abs(time);
}
/// This far from a break, a time is clear of the margins of both.
inline double clearance(double time) { return 4 * time_margin(time); }
/// A shorter step would be mostly rounding.
inline double shortest_step(double time) { return 100 * time_margin(time); }
/// It moves t = 0, which has no margin, and no other time.
inline constexpr double least_time = 1e-300;

/// The same on every rank.
class Schedule {
public:
  /// The formulas must not read switches.
  explicit Schedule(const std::vector<TimedFormula>& formulas);

  /// The first instant after `from`, which must not fall from call to call; infinity if there is none. Up to `horizon`
  /// it makes sure with bounds.
  double next(double from, double horizon);

private:
  /// A comparison, floor or table of t alone.
  struct Cause {
    Expression formula;
    bool is_stepwise;
    double next = -HUGE_VAL;
  };
  void add_causes(const Expression& formula, formula::Builder& builder, std::vector<int>& known);

  std::vector<Cause> causes_;
};

}  // namespace calor
