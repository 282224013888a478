// What an analysis hands to the writers. Figures are the same on every rank.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "figures/figures.hpp"
#include "grid/grid.hpp"

namespace calor {

/// A figure is absent where it has no meaning, as the condition number of a singular matrix.
struct Spectrum {
  std::optional<double> condition_number, jacobi_radius, sor_omega, stable_dt;
};

/// How far a transient run has come. A checkpoint stores it beside the temperature.
struct Clock {
  double time = 0;
  std::int64_t steps = 0;  ///< or, in a steady run, the number of the iterate
  std::int64_t iterations = 0;
  Named<double> carried;  ///< what else the stepper needs to go on as if it had never stopped
};

/// The solution as it stands. All its functions are collective.
class State {
public:
  virtual ~State() = default;
  [[nodiscard]] virtual Clock clock() const = 0;
  [[nodiscard]] virtual Readings readings() const = 0;
  /// NaN in voids.
  [[nodiscard]] virtual Handle<Vec> temperature() const = 0;
  /// The temperatures of the lumped nodes.
  [[nodiscard]] virtual Named<double> nodes() const = 0;
  /// Null without -exact.
  [[nodiscard]] virtual Handle<Vec> exact() const = 0;
  /// One component of -k grad T at the nodes, in W/m^2; NaN in voids.
  [[nodiscard]] virtual Handle<Vec> heat_flux(int axis) const = 0;
  /// For each of Grid::owned_cells(): 0 for the background, or the region's place in -regions, from 1.
  [[nodiscard]] virtual std::vector<int> cell_regions() const = 0;
};

/// A further figure of the summary and the report.
struct Figure {
  std::vector<std::string> key;  ///< from the outside in, such as {"switches", "heater", "times"}
  std::variant<double, std::int64_t, bool, std::vector<double>> value;  ///< a number that is not finite is null
  std::string unit{};
};

/// A further field of the output.
struct ResultField {
  std::string path;  ///< in the HDF5 file, such as /sensitivity/probes.tip/source
  std::string unit;
  bool on_cells = false;
  std::vector<double> values;  ///< over Grid::owned(), or Grid::owned_cells()
};

struct Result {
  bool converged = true;
  std::string failure;       ///< why not
  bool interrupted = false;  ///< an observer stopped a transient run before its end
  std::string method;        ///< one line for the report, such as "cg with gmg, matrix-free"
  int threads = 1;
  std::int64_t iterations = 0;
  std::optional<std::int64_t> newton_iterations;
  std::optional<Clock> clock;  ///< of a transient run

  std::optional<Statistics> temperature;  ///< absent for modes and spectrum, as are the next three
  Named<Statistics> regions;
  std::optional<Readings> readings;
  std::optional<ErrorNorms> error;

  std::vector<double> decay_rates;
  std::vector<Handle<Vec>> mode_shapes;  ///< the largest entry is 1; NaN in voids
  std::optional<Spectrum> spectrum;

  std::vector<Figure> figures;
  std::vector<ResultField> fields;

  double setup_seconds = 0, solve_seconds = 0;
  double measure_seconds = 0;  ///< of the statistics, after the solve
};

/// What -restart has read.
struct Restart {
  Handle<Vec> temperature;     ///< NaN in voids
  std::optional<Clock> clock;  ///< absent in the result of a steady run
  Named<double> nodes{};       ///< the lumped ones
};

/// Where a transient run stands after a step.
struct Progress {
  double fraction = 0;          ///< of the whole run, by time or by steps
  bool at_output_time = false;  ///< it has landed on one of -output_times
  bool last = false;
};

/// Watches a run. All its functions are collective.
class Observer {
public:
  virtual ~Observer() = default;
  /// A steady run's first guess and each iterate. Called only with -output_every, and only for those that it asks for.
  virtual void on_iterate(const State& /*state*/) {}
  /// A transient run's first state, which may be a restarted one.
  virtual void on_start(const State& /*state*/, const Progress& /*progress*/) {}
  /// After each step. Returns whether to go on, which must be the same on every rank.
  virtual bool on_step(const State& /*state*/, const Progress& /*progress*/) { return true; }
};

}  // namespace calor
