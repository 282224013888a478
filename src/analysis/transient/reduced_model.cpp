#include "analysis/transient/reduced_model.hpp"

#include <cmath>
#include <numeric>

namespace calor {
namespace {

/// If less of a vector's energy than this is new, the projected matrices would be singular to rounding.
constexpr double least_new_part = 1e-9;
/// Of the largest theta; rounding may leave one at or below 0.
constexpr double least_theta = 1e-16;
/// Below this the closed form cancels, while four terms of its series are exact to rounding.
constexpr double series_below = 1e-3;

}  // namespace

bool ReducedModel::add(const Vector& mass, const Vector& shifted, double load)
{
  assert(mass.size() == size() + 1 && shifted.size() == size() + 1);
  last_conductances_ = shifted;
  for (std::size_t n = 0; n < mass.size(); ++n) last_conductances_[n] -= shift_ * mass[n];
  double own = shifted.back();
  for (const Mode& mode : modes_)
    own -= std::pow(std::inner_product(mode.shape.begin(), mode.shape.end(), shifted.begin(), 0.0), 2);
  if (!(own > least_new_part * shifted.back())) return false;
  mass_.push_back(mass);
  shifted_.push_back(shifted);
  load_.push_back(load);
  find_modes();
  return true;
}

/// Solves M x = theta (shift M + H) x, for which rate = 1 / theta - shift.
void ReducedModel::find_modes()
{
  const auto count = PetscInt(size());
  Handle<DS> dense;
  check(DSCreate(PETSC_COMM_SELF, dense.out()));
  check(DSSetType(dense, DSGHEP));
  check(DSAllocate(dense, count));
  check(DSSetDimensions(dense, count, 0, 0));
  double* entries = nullptr;
  for (const DSMatType which : {DS_MAT_A, DS_MAT_B}) {
    const std::vector<Vector>& lower = which == DS_MAT_A ? mass_ : shifted_;
    check(DSGetArray(dense, which, &entries));
    for (PetscInt i = 0; i < count; ++i)
      for (PetscInt j = 0; j <= i; ++j) entries[i * count + j] = entries[j * count + i] = lower[i][j];
    check(DSRestoreArray(dense, which, &entries));
  }
  Vector thetas(count);
  check(DSSetState(dense, DS_STATE_RAW));
  check(DSSolve(dense, thetas.data(), nullptr));

  modes_.clear();
  check(DSGetArray(dense, DS_MAT_Q, &entries));
  for (std::size_t n = 0; n < size(); ++n) {
    const double theta = std::max(thetas[n], least_theta / shift_), *shape = entries + n * size();
    modes_.push_back({1 / theta - shift_,
                      {shape, shape + count},
                      std::inner_product(load_.begin(), load_.end(), shape, 0.0) / theta});
  }
  check(DSRestoreArray(dense, DS_MAT_Q, &entries));
}

template <class Weight>
ReducedModel::Vector ReducedModel::sum_of_modes(Weight weight) const
{
  Vector sum(size());
  for (const Mode& mode : modes_) {
    const double factor = mode.amplitude * weight(mode.rate);
    for (std::size_t n = 0; n < size(); ++n) sum[n] += factor * mode.shape[n];
  }
  return sum;
}

ReducedModel::Vector ReducedModel::solution(double time) const
{
  return sum_of_modes([=](double rate) { return rate == 0 ? time : -std::expm1(-rate * time) / rate; });
}

ReducedModel::Vector ReducedModel::rate(double time) const
{
  return sum_of_modes([=](double rate) { return std::exp(-rate * time); });
}

double ReducedModel::last_outflow(double time) const
{
  const Vector integral = sum_of_modes([=](double rate) {
    const double z = rate * time;
    return time * time *
           (std::abs(z) < series_below ? 0.5 - z / 6 + z * z / 24 - z * z * z / 120 : (std::expm1(-z) + z) / (z * z));
  });
  double outflow = 0;
  for (std::size_t n = 0; n < size(); ++n) outflow += last_conductances_[n] * integral[n];
  return outflow;
}

}  // namespace calor
