#include "analysis/simulation.hpp"

#include <omp.h>

#include <cmath>

#include "analysis/sensitivity/sensitivity.hpp"
#include "analysis/steady/steady.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "solvers/register.hpp"

namespace calor {
namespace {

std::unique_ptr<Study> make_study(const Model& model, std::optional<LinearSolver>* kept)
{
  switch (model.problem().analysis) {
  case Analysis::transient: return make_transient(model);
  case Analysis::modes: return make_modes(model);
  case Analysis::spectrum: return make_spectrum(model);
  case Analysis::effective: return make_effective(model);
  default:
    if (!model.traits().is_linear) return make_nonlinear_steady(model);
    return kept ? make_linear_steady(model, *kept) : make_linear_steady(model);
  }
}

bool has_tensor(const Problem& problem)
{
  return any_material(problem, [](const Material& material) {
    return !std::ranges::all_of(material.cross_conductivity, &Expression::is_zero);
  });
}

/// Whether the grid and the solver of `earlier` serve `problem` too.
bool is_alike(const Problem& problem, const Problem& earlier, const Grid& grid)
{
  const auto choices = [](const Problem& one) {
    return std::tuple(one.grid, one.order, one.solver.threads, has_tensor(one), one.petsc_options,
                      one.plan.linear.describe());
  };
  if (choices(problem) != choices(earlier)) return false;
  for (int axis = 0; axis < 3; ++axis)
    if (count_nodes(problem, axis) != grid.axis(axis).nodes() ||
        make_axis(problem, axis).coordinates != grid.axis(axis).coordinates)
      return false;
  return true;
}

/// Whether an earlier answer can stand for the first guess. -initial also sets the mean of a body that nothing holds.
bool may_start_from(const Problem& earlier, const Problem& problem)
{
  return problem.analysis == Analysis::steady && !problem.solver.full_multigrid && !problem.output.output_every &&
         problem.initial == earlier.initial &&
         std::ranges::equal(problem.regions, earlier.regions, {}, &Region::initial, &Region::initial);
}

/// The solid may have grown into what was void.
Restart with_voids_filled(const State& state, double filling)
{
  Handle<Vec> temperature = state.temperature();
  for (double& value : WriteView(temperature))
    if (std::isnan(value)) value = filling;
  Restart guess{};
  guess.temperature = std::move(temperature);
  guess.nodes = state.nodes();
  return guess;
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
  Parts(MPI_Comm comm, const Problem& problem, Reuse kind)
      : reuse(kind), threads(comm, problem.solver.threads), grid(comm, problem)
  {
  }

  void discretise(const Problem& problem)
  {
    auto next_model = std::make_unique<Model>(grid, problem, model.get());
    check_sensitivity_keys(*next_model);
    // Which nodes are free, and how far their links reach, is built into a solver.
    if (model && &model->geometry() != &next_model->geometry()) solver.reset();
    auto next_study = make_study(*next_model, reuse == Reuse::many ? &solver : nullptr);
    if (study) next_study->balance().take_over(study->balance());
    study = std::move(next_study);
    model = std::move(next_model);
  }

  Reuse reuse;
  Threads threads;
  Grid grid;
  std::optional<LinearSolver> solver;
  std::unique_ptr<Model> model;
  std::unique_ptr<Study> study;
  std::optional<double> last_mean;  ///< of the last run, if it found a temperature
  std::optional<Restart> guess;
  double setup_seconds = 0;
};

Simulation::Simulation(MPI_Comm comm, const Problem& problem, Reuse reuse)
{
  const double started = MPI_Wtime();
  const LogStage stage("Set-up");
  register_solvers();
  check_memory(comm, problem);
  parts_ = std::make_unique<Parts>(comm, problem, reuse);
  parts_->discretise(problem);
  if (problem.output.dry_run) parts_->study->set_up(nullptr);
  parts_->setup_seconds = MPI_Wtime() - started;
}

bool Simulation::change(const Problem& problem)
{
  const double started = MPI_Wtime();
  const Problem& earlier = parts_->model->problem();
  if (!is_alike(problem, earlier, grid())) return false;
  const LogStage stage("Set-up");
  omp_set_num_threads(parts_->threads.count());
  parts_->guess.reset();
  if (const auto mean = std::exchange(parts_->last_mean, {}); mean && may_start_from(earlier, problem))
    parts_->guess = with_voids_filled(state(), *mean);
  parts_->discretise(problem);
  parts_->setup_seconds = MPI_Wtime() - started;
  return true;
}

Simulation::~Simulation() = default;

const Grid& Simulation::grid() const { return parts_->grid; }

const Model& Simulation::model() const { return *parts_->model; }

SolverPlan Simulation::plan() const { return parts_->study->plan(); }
const State& Simulation::state() const { return *parts_->study; }

Named<RegionExtent> Simulation::region_extents() const
{
  const Model& model = *parts_->model;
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
  timed("Set-up", result.setup_seconds,
        [&](Study& study) { study.set_up(restart || !parts_->guess ? restart : &*parts_->guess); });
  parts_->guess.reset();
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
  if (result.converged && result.temperature) parts_->last_mean = result.temperature->mean;
  for (double* seconds : {&result.setup_seconds, &result.solve_seconds, &result.measure_seconds})
    *seconds = all_max(grid().comm(), *seconds);
  return result;
}

}  // namespace calor
