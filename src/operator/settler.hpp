// Solves for some of the further unknowns, while all else stays as it is:
//
//   heat of the further terms (u)  =  sink (u - u as it came).
//
// Without a sink that gives an unknown which stores no heat its temperature. With one it is a backward Euler step.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// Every function is collective.
class Settler {
public:
  Settler(Balance& balance, Sinks sinks)
      : balance_(balance), unknowns_(balance.model().unknowns()), sinks_(std::move(sinks))
  {
  }

  /// The held nodes must have their values. Balance::update() must follow. Returns the name of a node whose heat does
  /// not balance, if it fails; throws if that is because a formula has no value on the way.
  std::optional<std::string> settle(double time, Vec temperature);

private:
  using Values = std::vector<double>;

  [[nodiscard]] double largest_of(const Values& values) const;
  void place(const Values& values, Vec temperature) const;
  Values residual_at(double time, const Values& values, Vec temperature);
  Values newton_step(Values residual, double damping, Vec temperature);
  [[nodiscard]] std::string worst_node(const Values& residual) const;

  Balance& balance_;
  const Unknowns& unknowns_;
  Sinks sinks_;
  Values given_, latest_;
  std::optional<FurtherBlock> block_;  ///< while it holds at every state
};

}  // namespace calor
