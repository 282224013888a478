// Where a formula changes piece as one variable grows.
#pragma once

#include <vector>

#include "formula/program.hpp"

namespace calor::formula {

class Breaks {
public:
  Breaks(const Graph& graph, Variable variable);
  /// The first break above `from`, or infinity.
  [[nodiscard]] double next(double from) const;

private:
  /// A table, floor or comparison, whose piece depends on one argument.
  struct Switch {
    Node node;
    Program argument;
    [[nodiscard]] double at(double value) const;
    [[nodiscard]] Interval piece_around(double inside) const;
    [[nodiscard]] double first_exit(double start, double limit) const;
    [[nodiscard]] double bisect(const Interval& piece, double inside, double outside) const;
  };
  std::vector<Switch> switches_;  ///< inner ones first
};

}  // namespace calor::formula
