// What the ends of three spectra say of the solvers: those of K, of D^-1 K for Jacobi, and of C^-1 K for explicit
// steps.
#include <cmath>

#include "analysis/eigen/eigenproblem.hpp"

namespace calor {
namespace {

class SpectrumStudy : public Eigenproblem {
public:
  using Eigenproblem::Eigenproblem;

private:
  void find(Result& result) override
  {
    Spectrum spectrum;
    spectrum.stable_dt = 2 / highest(capacity());
    const RowTable<double>& identity = model().free_mask();
    if (const double least = is_singular() ? 0 : lowest(identity, 1).front().value; least > 0)
      spectrum.condition_number = highest(identity) / least;

    const RowTable<double> jacobi = diagonal();
    const double slowest = is_singular() ? 1 : 1 - lowest(jacobi, 1).front().value;
    spectrum.jacobi_radius = std::max(std::abs(slowest), highest(jacobi) - 1);
    // Young's formula, which is exact where two colours serve, and close elsewhere.
    if (slowest < 1) spectrum.sor_omega = 2 / (1 + std::sqrt(1 - slowest * slowest));
    result.spectrum = spectrum;
  }
};

}  // namespace

std::unique_ptr<Study> make_spectrum(const Model& model) { return std::make_unique<SpectrumStudy>(model); }

}  // namespace calor
