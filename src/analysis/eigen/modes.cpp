// The slowest decay rates of K v = lambda C v, and their shapes.
#include "analysis/eigen/eigenproblem.hpp"
#include "figures/fields.hpp"

namespace calor {
namespace {

class Modes : public Eigenproblem {
public:
  using Eigenproblem::Eigenproblem;

private:
  void find(Result& result) override
  {
    Pencil pencil = pencil_with(capacity());
    for (const Eigenpair& pair : find_eigenpairs(pencil, problem().plan.eigen)) {
      pencil.unscale(pair.vector);
      result.decay_rates.push_back(pair.value);
      const Interval range = range_of(model(), pair.vector);
      check(VecScale(pair.vector, 1 / (range.high >= -range.low ? range.high : range.low)));
      result.mode_shapes.push_back(with_voids_blank(model().geometry(), pair.vector));
    }
  }
};

}  // namespace

std::unique_ptr<Study> make_modes(const Model& model) { return std::make_unique<Modes>(model); }

}  // namespace calor
