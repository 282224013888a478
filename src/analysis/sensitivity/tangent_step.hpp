// One diagonally implicit Runge-Kutta step of the heat balance and of its derivatives by the parameters:
//
//   dH/dt = inflow(t, T, p),        de/dt = -A s + partial of inflow by p,        e = C s + partial of H by p,
//
// where s = dT/dp, e = dH/dp, C = dH/dT, and A is the derivative of minus the inflow. Each stage solves for T, and then
// with the same matrix for every s: the staggered direct method of Caracotsios and Stewart, Comput. Chem. Eng. 9
// (1985). It retraces steps that the run has taken, beside the TS, so it is no TimeMethod. All that it knows of the
// unknowns comes from HeatEquation.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/sensitivity/keys.hpp"
#include "analysis/sensitivity/moving_breaks.hpp"
#include "analysis/transient/heat_equation.hpp"

namespace calor {

/// The last stage is the result.
struct Tableau {
  std::vector<std::vector<double>> a;  ///< up to and with the diagonal
  std::vector<double> embedded{};      ///< the weights of a result of lower order, if there is one
};

/// The run's own where it has one stage, and else that of the default method.
Tableau tableau_for(const std::string& stepper);

/// `factor` times `to` less `from`.
std::vector<double> difference_quotients(const std::vector<double>& from, std::vector<double> to, double factor);

/// H and T, or e and s.
struct Track {
  Track(const HeatEquation& equation, std::size_t stages);
  /// Makes the latest stage the present state.
  void accept();

  Handle<Vec> heat, field;
  Handle<Vec> next_heat, next_field;  ///< of the latest stage
  std::vector<Handle<Vec>> rates;
};

/// What belongs to one parameter.
struct Tangent {
  Variation variation;
  Track track;
  std::array<std::optional<HeatEquation>, 2> equations{};  ///< of the sides
  std::optional<MovingBreaks> breaks{};
  double largest = 0;     ///< of s so far
  double per_kelvin = 0;  ///< s is negligible beside the temperature differences times this
};

/// Every function is collective.
class TangentStepper {
public:
  TangentStepper(const Balance& run, double start_time, Tableau tableau);

  [[nodiscard]] const Tableau& tableau() const { return tableau_; }
  [[nodiscard]] const HeatEquation& equation() const { return equation_; }
  [[nodiscard]] Balance& balance() { return balance_; }
  [[nodiscard]] Track& solution() { return solution_; }
  /// Takes the run's temperature for its own. At first it has the model's initial one.
  void adopt(Vec temperature);
  /// Finds s from e.
  void settle(Tangent& tangent);

  /// Fills the tracks' next_ members. `guess` is near the temperature at the time `guess_time`.
  void step(const Interval& span, Vec guess, double guess_time, const std::vector<Tangent*>& tangents);
  /// The largest estimated error in a track's field, after step().
  double error_of(const Track& track, double length);

  /// Adds `factor` times the derivative of the inflow along `tangent`, where s is `change`, to `sum`.
  void add_inflow_derivative(Tangent& tangent, double time, Vec temperature, Vec change, double factor, Vec sum);
  /// Adds `factor` times the inflow itself.
  void add_inflow(double time, double factor, Vec sum);

  /// Steps the temperature alone, and keeps the result.
  void advance(const Interval& span);

  /// Figures of a state, for which the balance is up to date.
  using Reading = std::function<std::vector<double>(const Balance&, Vec temperature, const Storage&)>;
  std::vector<double> value_of(const Reading& read, double time);
  /// By the parameter, at a fixed time.
  std::vector<double> derivative_of(const Reading& read, Tangent& tangent, double time);
  /// By the time, over the `lapse` before the end of the latest step.
  std::vector<double> rate_of(const Reading& read, double time, double lapse);

private:
  void solve_for_temperature(double time, double diagonal, std::size_t stage);
  void solve_for_tangent(Tangent& tangent, double time, double diagonal, std::size_t stage);
  /// known_ = heat + length times the sum of `weights` times the rates before the stage.
  void sum_known(const Track& track, const std::vector<double>& weights, double length);
  /// next_field from next_heat.
  void find_temperature(double time);
  /// At the temperature that the equation has seen last.
  void linearise(double diagonal);
  void copy_capacity();
  /// correction_ from rhs_ = inflow - (heat - known_) / diagonal.
  void solve_correction(Vec heat, double diagonal);
  void find_enthalpy_partial(Tangent& tangent, Vec temperature, Vec result);
  /// Brings a side up to date at `temperature` plus its share of `change`, and returns that sum.
  Vec temperature_at(Tangent& tangent, int side, double time, Vec temperature, Vec change);

  Balance balance_;
  HeatEquation equation_;
  Tableau tableau_;
  LinearSolver solver_;
  Track solution_;
  Handle<Vec> free_, capacity_, inverse_capacity_, known_, rhs_, correction_, varied_, work_;
};

}  // namespace calor
