// What kind of equations a case has. This is the one place that decides it, for the plan and for the Model alike.
#pragma once

#include <optional>
#include <string>

namespace calor {

struct Problem;

/// It holds until some option spoils it.
class Trait {
public:
  operator bool() const { return !obstacle_; }
  /// The first option that spoils it, for messages; empty if it holds.
  [[nodiscard]] std::string obstacle() const { return obstacle_.value_or(""); }
  void spoil_if(bool condition, const std::string& option)
  {
    if (condition && !obstacle_) obstacle_ = option;
  }

private:
  std::optional<std::string> obstacle_;
};

/// The Jacobian is the derivative of the net inflow of heat by the temperatures.
struct Traits {
  Trait is_linear;     ///< the Jacobian does not depend on the temperatures
  Trait is_symmetric;  ///< the Jacobian is its own transpose
  Trait is_constant;   ///< the Jacobian depends on neither the temperatures nor the time

  /// The same of conduction alone.
  Trait conduction_is_linear, conduction_is_constant;
  Trait capacity_is_constant;  ///< it does not depend on T, and there is no latent heat
  Trait is_stencil_alone;      ///< there is no further term in the operator
  Trait is_open_loop;          ///< no formula of the balance reads a probe, or another's lumped node
  Trait loads_are_continuous;  ///< none jumps with T
};

Traits traits_of(const Problem& problem);

/// In K, from the temperatures that the case gives at `time` to the nearest at which a load jumps; 0 if none jumps.
/// A ramp of some part of that width stands in for each jump.
double distance_to_jumps(const Problem& problem, double time);

}  // namespace calor
