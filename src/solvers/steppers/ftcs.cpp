// Forward in time, centred in space: u(t + h) = u(t) + h f(t, u(t)), which is stable while h times the fastest decay
// rate is at most 2 (Richtmyer and Morton, Difference Methods for Initial-Value Problems, 1967).
#include "petsc/internals.hpp"
#include "solvers/steppers/steppers.hpp"

namespace calor {
namespace {

/// Writes each step into the array that the step before read, and lends it to the state, so that nothing is copied.
class Ftcs : public OneStepMethod {
public:
  Ftcs(ExplicitSystem& system, Power& mean) : system_(system), mean_(mean) {}
  ~Ftcs() override
  {
    if (swapped_) (void)callback([&] { give_back(); });
  }

  void advance(double time, double step, Vec state) override
  {
    if (!spare_) {
      check(PetscObjectReference(as_object(state)));
      *state_.out() = state;
      spare_ = system_.create_state();
    }
    mean_ = system_.euler_step(time, step, state, spare_);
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

  ExplicitSystem& system_;
  Power& mean_;
  Handle<Vec> state_, spare_;
  bool swapped_ = false;
};

}  // namespace

std::shared_ptr<OneStepMethod> make_ftcs(ExplicitSystem& system, Power& mean)
{
  return std::make_shared<Ftcs>(system, mean);
}

}  // namespace calor
