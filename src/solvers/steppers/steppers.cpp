#include "solvers/steppers/steppers.hpp"

#include <array>
#include <cmath>

#include "grid/sweep.hpp"
#include "petsc/attach.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/internals.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

constexpr const char* tag = "calor_explicit_system";

ExplicitSystem& system_of(TS ts)
{
  void* found = attached(as_object(ts), tag);
  if (!found) throw bad_input("-ts_type ftcs and rkl2 work on calor's own equation only");
  return *static_cast<ExplicitSystem*>(found);
}

/// Writes each step into the array that the step before read, and lends it to the state, so that nothing is copied.
class Ftcs : public ExplicitMethod {
public:
  ~Ftcs() override
  {
    if (swapped_) (void)callback([&] { give_back(); });
  }

  void advance(TS ts, double time, double step, Vec state) override
  {
    if (!spare_) {
      check(PetscObjectReference(as_object(state)));
      *state_.out() = state;
      spare_ = system_of(ts).create_state();
    }
    system_of(ts).euler_step(time, step, state, spare_);
    swap_arrays();
  }

private:
  void swap_arrays()
  {
    const double *first = ReadView(state_).data(), *second = ReadView(spare_).data();
    check(swapped_ ? VecResetArray(state_) : VecPlaceArray(state_, second));
    check(swapped_ ? VecResetArray(spare_) : VecPlaceArray(spare_, first));
    mark_changed(as_object(state_));
    swapped_ = !swapped_;
  }

  void give_back()
  {
    check(VecCopy(state_, spare_));
    swap_arrays();
  }

  Handle<Vec> state_, spare_;
  bool swapped_ = false;
};

class Rkl2 : public ExplicitMethod {
public:
  [[nodiscard]] int adaptive_order() const override { return 2; }

  void advance(TS ts, double time, double step, Vec state) override
  {
    if (!start_)
      for (Handle<Vec>* vector : {&start_, &start_rate_, &older_, &stepped_}) *vector = system_of(ts).create_state();
    time_ = time;
    step_ = step;
    check(VecCopy(state, start_));
    check(TSComputeRHSFunction(ts, time, state, start_rate_));
    for (int stages = stages_for(ts, margin); !take_stages(ts, stages, state);) {
      stages = std::max(stages_for(ts, margin), stages * 3 / 2 | 1);
      take_back(state);
    }
  }

  /// The estimate of Sommeijer, Shampine and Verwer's RKC (J. Comput. Appl. Math. 88, 1998).
  void lower_order_state(TS ts, Vec result) override
  {
    Vec state = solution_of(ts);
    check(TSComputeRHSFunction(ts, time_ + step_, state, stepped_));
    check(VecCopy(state, result));
    combine(result, 1.8, {-0.4 * step_, -0.8, -0.4 * step_});
    for (Vec estimate : {state, result}) system_of(ts).hold(time_ + step_, estimate);
  }

  void take_back(Vec state) override { check(VecCopy(start_, state)); }

private:
  static constexpr double margin = 1.1;  ///< for properties that change within a step

  static double b(int j) { return j < 2 ? 1.0 / 3 : (double(j) * j + j - 2) / (2.0 * j * (j + 1)); }

  /// An odd count damps the shortest waves.
  [[nodiscard]] int stages_for(TS ts, double safety) const
  {
    const double needed = std::ceil((std::sqrt(9 + 16 * safety * step_ / system_of(ts).stable_step()) - 1) / 2);
    if (!(needed < 1e6))
      throw bad_input("-ts_type rkl2 would need ", needed, " stages in a step: use a smaller -ts_dt");
    return std::max(int(needed), 3) | 1;
  }

  /// Returns false as soon as the properties change so much that the step needs more stages.
  bool take_stages(TS ts, int stages, Vec state)
  {
    const double w = 4.0 / (double(stages) * stages + stages - 2);
    check(VecCopy(state, older_));
    Vec older = older_, old = state;
    check(VecAXPY(old, w / 3 * step_, start_rate_));
    for (int j = 2; j <= stages; ++j) {
      const double mu = (2.0 * j - 1) / j * b(j) / b(j - 1), nu = -(j - 1.0) / j * b(j) / b(j - 2);
      const double reached = j == 2 ? w / 3 : w * (double(j) * j - j - 2) / 4;
      system_of(ts).euler_step(time_ + reached * step_, w * step_, old, stepped_);
      if (stages_for(ts, 1) > stages) return false;
      combine(older, nu, {mu, 1 - mu - nu, -(1 - b(j - 1)) * mu * w * step_});
      std::swap(older, old);
    }
    check(VecCopy(old, state));
    return true;
  }

  /// target = own target + a combination of stepped_, start_ and start_rate_, in one pass.
  void combine(Vec target, double own, const std::array<double, 3>& factors) const
  {
    const WriteView out(target);
    const ReadView a(stepped_), b(start_), c(start_rate_);
#pragma omp parallel for simd if (parallel : out.size() > threaded_from)
    for (std::ptrdiff_t i = 0; i < out.size(); ++i)
      out[i] = own * out[i] + factors[0] * a[i] + factors[1] * b[i] + factors[2] * c[i];
    log_flops(7.0 * double(out.size()));
  }

  Handle<Vec> start_, start_rate_, older_, stepped_;
  double time_ = 0, step_ = 0;
};

}  // namespace

void ExplicitSystem::serve(TS ts) { attach_pointer(as_object(ts), tag, this); }

void install_ftcs(TS ts) { install(ts, std::make_shared<Ftcs>()); }

void install_rkl2(TS ts) { install(ts, std::make_shared<Rkl2>()); }

}  // namespace calor
