// Finds the tables that a run reads only beyond one end. Each then acts as a constant, which is seldom why it was
// written.
#pragma once

#include <cmath>

#include "problem/problem.hpp"

namespace calor {

/// It goes by the bounds of the arguments, so it may miss a table, but names none that was read within its range.
class IdleTables {
public:
  explicit IdleTables(const Problem& problem);

  /// Whether see() still has a use for temperatures. In a sound case that ends with the first state.
  [[nodiscard]] bool follows_temperature() const;
  /// The run has come to `time`, and has had these temperatures.
  void see(double time, const Interval& temperatures);
  [[nodiscard]] std::vector<std::string> warnings() const;

private:
  struct Suspect {
    std::string label;
    Interval range;
    std::vector<Expression> arguments{};
    Interval seen{HUGE_VAL, -HUGE_VAL};
  };

  Bounds box_;
  std::vector<Suspect> suspects_;
};

}  // namespace calor
