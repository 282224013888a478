// Forward in time, centred in space: u(t + h) = u(t) + h f(t, u(t)), which is stable while h times the fastest decay
// rate is at most 2 (Richtmyer and Morton, Difference Methods for Initial-Value Problems, 1967).
#include "analysis/transient/time_method.hpp"
#include "petsc/internals.hpp"

namespace calor {
namespace {

/// Writes each step into the array that the step before read, and lends it to the state, so that nothing is copied.
class Ftcs : public OwnMethod {
public:
  Ftcs(HeatEquation& equation, TS ts) : OwnMethod(equation, ts) { set_method(ts, ftcs_name, *this); }
  ~Ftcs() override
  {
    if (swapped_) (void)callback([&] { give_back(); });
  }

  [[nodiscard]] double stability_interval() const override { return 2; }

  void advance(double time, double step, Vec state) override
  {
    if (!spare_) {
      check(PetscObjectReference(as_object(state)));
      *state_.out() = state;
      spare_ = equation_.create_state();
    }
    mean_ = equation_.euler_step(time, step, state, spare_);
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

}  // namespace

std::unique_ptr<TimeMethod> make_ftcs(HeatEquation& equation, TS ts) { return std::make_unique<Ftcs>(equation, ts); }

}  // namespace calor
