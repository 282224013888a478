#include "analysis/simulation.hpp"

#include "analysis/sensitivity/sensitivity.hpp"
#include "analysis/study.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "solvers/register.hpp"

namespace calor {
namespace {

std::unique_ptr<Study> make_study(const Model& model)
{
  switch (model.problem().analysis) {
  case Analysis::transient: return make_transient(model);
  case Analysis::modes: return make_modes(model);
  case Analysis::spectrum: return make_spectrum(model);
  case Analysis::effective: return make_effective(model);
  default: return model.is_linear() ? make_linear_steady(model) : make_nonlinear_steady(model);
  }
}

class Stopwatch {
public:
  explicit Stopwatch(double& seconds) : seconds_(seconds) {}
  ~Stopwatch() { seconds_ += MPI_Wtime() - started_; }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;

private:
  double& seconds_;
  double started_ = MPI_Wtime();
};

/// Keeps the time of output apart from that of the solve.
class TimedObserver : public Observer {
public:
  explicit TimedObserver(Observer& observer) : observer_(observer) {}
  [[nodiscard]] double seconds() const { return seconds_; }

  void on_iterate(const State& state) override
  {
    const Stopwatch watch(seconds_);
    observer_.on_iterate(state);
  }
  void on_start(const State& state, const Progress& progress) override
  {
    const Stopwatch watch(seconds_);
    observer_.on_start(state, progress);
  }
  bool on_step(const State& state, const Progress& progress) override
  {
    const Stopwatch watch(seconds_);
    return observer_.on_step(state, progress);
  }

private:
  Observer& observer_;
  double seconds_ = 0;
};

}  // namespace

struct Simulation::Parts {
  Parts(MPI_Comm comm, const Problem& problem)
      : threads(comm, problem.solver.threads), grid(comm, problem), model(grid, problem), study(make_study(model))
  {
  }

  Threads threads;
  Grid grid;
  Model model;
  std::unique_ptr<Study> study;
  double setup_seconds = 0;
};

Simulation::Simulation(MPI_Comm comm, const Problem& problem)
{
  const double started = MPI_Wtime();
  const LogStage stage("Set-up");
  register_solvers();
  check_memory(comm, problem);
  parts_ = std::make_unique<Parts>(comm, problem);
  check_sensitivity_keys(parts_->model);
  if (problem.output.dry_run) parts_->study->set_up(nullptr);
  parts_->setup_seconds = MPI_Wtime() - started;
}

Simulation::~Simulation() = default;

const Grid& Simulation::grid() const { return parts_->grid; }

const State& Simulation::state() const { return *parts_->study; }

Named<RegionExtent> Simulation::region_extents() const
{
  const Model& model = parts_->model;
  Named<RegionExtent> extents;
  for (std::size_t n = 0; n < model.problem().regions.size(); ++n)
    extents.push_back({model.problem().regions[n].name, {model.regions().cells[n], model.regions().measures[n]}});
  return extents;
}

Result Simulation::run(Observer& observer, const Restart* restart)
{
  Result result;
  result.threads = parts_->threads.count();
  result.setup_seconds = parts_->setup_seconds;
  const auto timed = [&](const char* name, double& seconds, const auto& work) {
    const LogStage stage(name);
    const Stopwatch watch(seconds);
    work(*parts_->study);
  };
  TimedObserver output(observer);
  timed("Set-up", result.setup_seconds, [&](Study& study) { study.set_up(restart); });
  timed("Solve", result.solve_seconds, [&](Study& study) {
    Sensitivities sensitivities(study.balance(), output);
    study.solve(sensitivities, result);
    if (result.failure.empty()) sensitivities.report(study, result);
  });
  result.solve_seconds -= output.seconds();
  result.converged = result.failure.empty();
  try {
    timed("Output", result.measure_seconds, [&](Study& study) { study.measure(result); });
  } catch (const Error&) {
    if (result.converged) throw;  // a failed run may have left values that no formula accepts
  }
  for (double* seconds : {&result.setup_seconds, &result.solve_seconds, &result.measure_seconds})
    *seconds = all_max(grid().comm(), *seconds);
  return result;
}

}  // namespace calor
