// What the ends of three spectra say of the solvers: those of K, of D^-1 K for Jacobi, and of C^-1 K for explicit
// steps.
#include <cmath>

#include "analysis/eigen/eigenproblem.hpp"
#include "operator/stiffness.hpp"

namespace calor {
namespace {

class SpectrumStudy : public Eigenproblem {
public:
  using Eigenproblem::Eigenproblem;

private:
  double end_of(Pencil& pencil, EigenPlan::Wanted wanted) const
  {
    EigenPlan plan = problem().plan.eigen;
    plan.wanted = wanted;
    return find_eigenpairs(pencil, plan).front().value;
  }

  /// The least and the largest eigenvalue of K with `mass`.
  Interval ends_with(const StateTable& mass)
  {
    Pencil pencil = pencil_with(mass);
    const bool is_singular = pencil.islands() > 0 && pencil.growth() == 0;
    return {is_singular ? 0 : end_of(pencil, EigenPlan::Wanted::slowest), end_of(pencil, EigenPlan::Wanted::fastest)};
  }

  void find(Result& result) override
  {
    Spectrum spectrum;
    const StateTable scaled = scaled_capacity_of(balance(), capacity());
    Pencil decay = pencil_with(scaled);
    spectrum.stable_dt = 2 / end_of(decay, EigenPlan::Wanted::fastest);
    if (const Interval ends = ends_with(model().free_mask()); ends.low > 0)
      spectrum.condition_number = ends.high / ends.low;

    const Interval jacobi = ends_with(diagonal());
    const double slowest = 1 - jacobi.low;
    spectrum.jacobi_radius = std::max(std::abs(slowest), jacobi.high - 1);
    // Young's formula, which is exact where two colours serve, and close elsewhere.
    if (slowest < 1) spectrum.sor_omega = 2 / (1 + std::sqrt(1 - slowest * slowest));
    result.spectrum = spectrum;
  }
};

}  // namespace

std::unique_ptr<Study> make_spectrum(const Model& model) { return std::make_unique<SpectrumStudy>(model); }

}  // namespace calor
