// Steps that see all of each load.
//
// A method knows a load q only at its stages, so its error estimate is blind to a pulse between them. Here a step is
// sound if a rule of the method's order, applied to q, agrees with a finer one, and if the bounds of q over the step
// (Moore, Interval Analysis, 1966) leave no room for more than the samples show. Errors count against the departure
// of q from its usual value, so a pulse on a large steady load is resolved as well as one on its own.
#pragma once

#include "operator/quadrature/peak.hpp"
#include "problem/plan/time_formulas.hpp"

namespace calor {

/// The same on every rank. Nothing here is collective.
class Pulses {
public:
  /// A time at which a load is strong, and for about how long.
  struct Burst {
    double time, length;
    bool operator==(const Burst&) const = default;
  };

  Pulses(const std::vector<TimedFormula>& formulas, const Interval& run, int order, const double* switches);

  void set_switches(const double* states);

  /// Begins a span without known jumps or kinks.
  void enter(const Interval& span);
  /// The strongest of each load in `span`, without repeats.
  [[nodiscard]] std::vector<Burst> bursts(const Interval& span) const;
  /// `step`, halved until it is sound.
  double sound_step(double time, double step);
  /// Takes note of what a step that the user has fixed gets wrong. `has_break` is whether a known jump may be in it.
  void audit(const Interval& step, bool has_break);
  [[nodiscard]] bool jumps_between(double before, double after) const;
  /// A warning for each load whose integral may be wrong.
  [[nodiscard]] std::vector<std::string> warnings() const;

private:
  /// Of a formula of position too, the least and the most over a box are followed.
  struct Watched {
    Expression given, formula;  ///< the second has the present states of the switches
    Bounds extent;
    std::string label;
    Interval usual{};
    std::optional<double> impulse{};  ///< of its strongest burst in the present span
    double largest = 0;               ///< of the steps so far, beside which the rounding in a later span is nothing
    double gross = 0, missed = 0, worst = 0, worst_time = 0;
    bool is_too_short = false;

    [[nodiscard]] Interval over(const Interval& times) const;
    [[nodiscard]] double departure(const Interval& values) const;
  };
  struct Verdict {
    double gross = 0, error = 0;  ///< integrals over the step
  };
  struct Search;

  void watch(const Expression& formula, const TimedFormula& whole, const Interval& run, const double* switches);
  [[nodiscard]] static std::pair<Burst, double> strongest(const Watched& load, const Interval& span);
  [[nodiscard]] Verdict judge(const Watched& load, const Interval& step, double floor, bool has_break = false) const;
  bool is_sound(Watched& load, const Interval& step);
  bool skips_ahead(const Interval& step, double end);

  std::vector<Watched> loads_;
  int order_;
  Interval span_;
  double sound_until_ = -HUGE_VAL, next_look_ = -HUGE_VAL;
};

}  // namespace calor
