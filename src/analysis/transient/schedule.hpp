// The instants at which formulas of t jump or have a kink.
#pragma once

#include "grid/grid.hpp"
#include "problem/plan/time_formulas.hpp"

namespace calor {

/// Times this close, beside their size, are the same.
inline double time_margin(double time) { return 1e-13 * std::abs(time); }

/// The same on every rank.
class Schedule {
public:
  explicit Schedule(const std::vector<TimedFormula>& formulas);

  /// The first instant after `from`, which must not fall from call to call; infinity if there is none. Up to `horizon`
  /// it makes sure with bounds.
  double next(double from, double horizon);
  /// Forgets what it has found, which a switch may have moved.
  void forget();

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
