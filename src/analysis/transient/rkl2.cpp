// The second-order Runge-Kutta-Legendre method of Meyer, Balsara and Aslam (J. Comput. Phys. 257, 2014):
//
//   Y_0 = u(t),   Y_1 = Y_0 + (w / 3) h f(Y_0),   u(t + h) = Y_s
//   Y_j = mu_j (Y_j-1 + w h f(Y_j-1)) + nu_j Y_j-2 + (1 - mu_j - nu_j) Y_0 - (1 - b_j-1) mu_j w h f(Y_0)
//
//   w = 4 / (s^2 + s - 2),   b_j = (j^2 + j - 2) / (2 j (j + 1)),   b_0 = b_1 = 1/3
//   mu_j = (2 j - 1) / j  b_j / b_j-1,   nu_j = -(j - 1) / j  b_j / b_j-2
//
// Its s stages are stable for (s^2 + s - 2) / 4 times the forward Euler step.
#include <array>
#include <cmath>

#include "analysis/transient/time_method.hpp"
#include "grid/sweep.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

/// In forward Euler steps; that takes 2000 stages, and rounding errors grow with their square.
constexpr double longest_rkl2_step = 1e6;
/// A fixed step that needs this many stages is surely a mistake.
constexpr double most_stages = 1e6;

class Rkl2 : public OwnMethod {
public:
  Rkl2(HeatEquation& equation, TS ts) : OwnMethod(equation, ts) { set_method(ts, rkl2_name, *this); }

  [[nodiscard]] int adaptive_order() const override { return 2; }
  double longest_step() override { return longest_rkl2_step * equation_.stable_step(); }

  void advance(double time, double step, Vec state) override
  {
    if (!start_)
      for (Handle<Vec>* vector : {&start_, &start_rate_, &older_, &stepped_}) *vector = equation_.create_state();
    time_ = time;
    step_ = step;
    check(VecCopy(state, start_));
    const Power first = equation_.rate(time, state, start_rate_);
    for (int stages = stages_for(margin); !take_stages(stages, first, state);) {
      stages = std::max(stages_for(margin), stages * 3 / 2 | 1);
      take_back(state);
    }
  }

  /// The estimate of Sommeijer, Shampine and Verwer's RKC (J. Comput. Appl. Math. 88, 1998).
  void lower_order_state(Vec state, Vec result) override
  {
    equation_.rate(time_ + step_, state, stepped_);
    check(VecCopy(state, result));
    combine(result, 1.8, {-0.4 * step_, -0.8, -0.4 * step_});
    for (Vec estimate : {state, result}) equation_.hold(time_ + step_, estimate);
  }

  void take_back(Vec state) override { check(VecCopy(start_, state)); }

private:
  static constexpr double margin = 1.1;  ///< for properties that change within a step

  static double b(int j) { return j < 2 ? 1.0 / 3 : (double(j) * j + j - 2) / (2.0 * j * (j + 1)); }

  /// An odd count damps the shortest waves.
  [[nodiscard]] int stages_for(double safety) const
  {
    const double needed = std::ceil((std::sqrt(9 + 16 * safety * step_ / equation_.stable_step()) - 1) / 2);
    if (!(needed < most_stages))
      throw bad_input("-ts_type rkl2 would need ", needed, " stages in a step: use a smaller -ts_dt");
    return std::max(int(needed), 3) | 1;
  }

  /// Returns false as soon as the properties change so much that the step needs more stages. The heat taken in follows
  /// the same recurrence as the state.
  bool take_stages(int stages, const Power& first, Vec state)
  {
    const double w = 4.0 / (double(stages) * stages + stages - 2);
    check(VecCopy(state, older_));
    Vec older = older_, old = state;
    check(VecAXPY(old, w / 3 * step_, start_rate_));
    Power earlier;
    mean_ = {w / 3 * first.source, w / 3 * first.boundary};
    for (int j = 2; j <= stages; ++j) {
      const double mu = (2.0 * j - 1) / j * b(j) / b(j - 1), nu = -(j - 1.0) / j * b(j) / b(j - 2);
      const double gamma = -(1 - b(j - 1)) * mu * w;
      const double reached = j == 2 ? w / 3 : w * (double(j) * j - j - 2) / 4;
      const Power power = equation_.euler_step(time_ + reached * step_, w * step_, old, stepped_);
      if (stages_for(1) > stages) return false;
      combine(older, nu, {mu, 1 - mu - nu, gamma * step_});
      for (const auto part : {&Power::source, &Power::boundary})
        earlier.*part = mu * (mean_.*part + w * power.*part) + nu * earlier.*part + gamma * first.*part;
      std::swap(older, old);
      std::swap(earlier, mean_);
    }
    check(VecCopy(old, state));
    return true;
  }

  /// target = own target + a combination of stepped_, start_ and start_rate_, in one pass.
  void combine(Vec target, double own, const std::array<double, 3>& factors) const
  {
    const WriteView view(target);
    const ReadView stepped(stepped_), start(start_), start_rate(start_rate_);
    const double *a = stepped.data(), *b = start.data(), *c = start_rate.data();
    const double times_a = factors[0], times_b = factors[1], times_c = factors[2];
    double* out = view.data();
    const std::ptrdiff_t size = view.size();
#pragma omp parallel for simd if (parallel : size > threaded_from)
    for (std::ptrdiff_t i = 0; i < size; ++i) out[i] = own * out[i] + times_a * a[i] + times_b * b[i] + times_c * c[i];
    log_flops(7.0 * double(size));
  }

  Handle<Vec> start_, start_rate_, older_, stepped_;
  double time_ = 0, step_ = 0;
};

}  // namespace

std::unique_ptr<TimeMethod> make_rkl2(HeatEquation& equation, TS ts) { return std::make_unique<Rkl2>(equation, ts); }

}  // namespace calor
