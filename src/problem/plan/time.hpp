// How a transient run steps.
#pragma once

#include <cmath>

#include "problem/plan/choices.hpp"
#include "problem/traits.hpp"

namespace calor {

// calor's own values of -ts_type.
inline constexpr const char* ftcs_name = "ftcs";
inline constexpr const char* rkl2_name = "rkl2";
inline constexpr const char* exponential_name = "exponential";

struct TimePlan {
  enum class Pace {
    adaptive,
    automatic,  ///< as long as stability and the loads allow, for a method that does not estimate its error
    fixed       ///< the user's
  };

  std::string type;  ///< empty in a run that takes no steps
  int order = 0;     ///< or 3, if it is more
  Pace pace = Pace::adaptive;
  double start = 0;
  double duration = HUGE_VAL;            ///< unless only the count of steps is limited
  std::optional<double> step{};          ///< every step if the pace is fixed, and else the first
  std::optional<double> longest_step{};  ///< without it, a fiftieth of a run in which anything depends on t
  bool lands_on_end = true;

  double tolerance = 3e-5;                     ///< of a step, over the temperature differences in the run
  std::optional<double> absolute_tolerance{};  ///< in K, in place of that
  bool has_fronts = false;  ///< there is a kink at one node or another at all times, so errors are averaged

  bool differences_jacobian = false;  ///< -snes_mf_operator
  bool inexact_newton = false;        ///< -snes_ksp_ew
  /// In K, of the ramp that stands in for a load's jump with T. 0 keeps the jump.
  double jump_width = 0;

  [[nodiscard]] bool is_explicit() const { return is_one_of(type, {"euler", "rk", "ssp", ftcs_name, rkl2_name}); }
  [[nodiscard]] bool is_exponential() const { return type == exponential_name; }
  [[nodiscard]] bool is_adaptive() const { return pace == Pace::adaptive; }
  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

TimePlan plan_time(const Problem& problem, const Traits& traits, const Choices& choices);

}  // namespace calor
