// The slowest decay rates of K v = lambda C v, and their shapes.
#include "analysis/eigen/eigenproblem.hpp"
#include "figures/fields.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

class Modes : public Eigenproblem {
public:
  using Eigenproblem::Eigenproblem;

private:
  void find(Result& result) override
  {
    const int count = integer_option("-eps_nev").value_or(1);
    if (count < 1 || count > free_nodes())
      throw bad_input("-eps_nev ", count, " is not between 1 and ", free_nodes(), ", the count of free nodes");
    for (Eigenpair& pair : lowest(capacity(), count)) {
      const WriteView shape(pair.vector);
      for (const PetscInt node : model().held().nodes()) shape[node] = 0;
      result.decay_rates.push_back(pair.value);
      result.mode_shapes.push_back(with_voids_blank(model().geometry(), pair.vector));
    }
    for (Vec shape : result.mode_shapes) {
      const Interval range = range_of(model().geometry(), shape);
      check(VecScale(shape, 1 / (range.high >= -range.low ? range.high : range.low)));
    }
  }
};

}  // namespace

std::unique_ptr<Study> make_modes(const Model& model) { return std::make_unique<Modes>(model); }

}  // namespace calor
