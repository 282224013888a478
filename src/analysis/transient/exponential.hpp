// -ts_type exponential, for  C dT/dt = f - K T  with f constant between jumps.
//
// The change of T from some instant on is sought in the span of a few vectors, where it is known exactly for all later
// times (reduced_model.hpp). Each new vector solves (shift C + K) v = r for the residual r of those before it. That
// builds the space of the shift-and-invert Lanczos method, which converges at a rate that does not depend on the
// stiffness, and allows ever looser solves (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27, 2006). A constant
// vector comes last, so that the projection conserves heat. One basis serves many steps, each a single pass over it.
#pragma once

#include "analysis/transient/reduced_model.hpp"
#include "analysis/transient/time_method.hpp"

namespace calor {

/// Every function that is not const is collective.
class Exponential : public OwnMethod {
public:
  /// Its error is held below the absolute tolerance of `ts`.
  Exponential(HeatEquation& equation, TS ts);

  /// `state` may be any that it has given since the loads last jumped.
  void advance(double time, double step, Vec state) override;
  [[nodiscard]] const LinearSolver* linear() const override { return &linear_; }

  [[nodiscard]] Traits traits() const override
  {
    return {.freezes_loads = true, .controls_own_error = true, .at_break = Traits::AtBreak::starts_again};
  }
  double first_step(const Outlook& outlook) override;
  [[nodiscard]] double next_step(const LastStep& last) const override;

private:
  void build_basis(double time, double step, Vec state);
  void set_shift(double wanted);
  Vec spare_vector();
  bool add_spare_vector();
  double find_residual(double time);
  [[nodiscard]] double distance(const ReducedModel& other, double time) const;

  LinearSolver linear_;
  bool loosens_solves_ = true;
  Handle<Vec> load_, work_;
  std::vector<Handle<Vec>> basis_;
  std::vector<double> heights_;  ///< the largest entry of each
  ReducedModel reduced_;
  Power first_power_;
  double origin_ = 0, latest_jump_ = NAN;
  Interval valid_;  ///< the times from the origin at which the basis is accurate
};

}  // namespace calor
