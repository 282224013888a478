#include "app/run.hpp"

#include "analysis/restart.hpp"
#include "output/paths.hpp"
#include "output/report.hpp"
#include "petsc/mpi.hpp"
#include "problem/idle_tables.hpp"

namespace calor {
namespace {

/// Collective. It leaves out the NaNs of voids.
Interval temperatures_of(MPI_Comm comm, const State& state)
{
  std::array lowest{HUGE_VAL, HUGE_VAL};
  const Handle<Vec> temperature = state.temperature();
  for (const double value : ReadView(temperature)) lowest = {std::fmin(lowest[0], value), std::fmin(lowest[1], -value)};
  all_reduce(comm, std::span<double>(lowest), MPI_MIN);
  return {lowest[0], -lowest[1]};
}

/// Shows a run to all who follow it. Only the recorder may end it.
class Audience : public Observer {
public:
  Audience(MPI_Comm comm, Observer& recorder, Observer* watcher, IdleTables& tables)
      : comm_(comm), recorder_(recorder), watcher_(watcher), tables_(tables)
  {
  }

  void on_iterate(const State& state) override
  {
    if (watcher_) watcher_->on_iterate(state);
    recorder_.on_iterate(state);
  }
  void on_start(const State& state, const Progress& progress) override
  {
    show_tables(state);
    if (watcher_) watcher_->on_start(state, progress);
    recorder_.on_start(state, progress);
  }
  bool on_step(const State& state, const Progress& progress) override
  {
    show_tables(state);
    if (watcher_) watcher_->on_step(state, progress);
    return recorder_.on_step(state, progress);
  }

private:
  void show_tables(const State& state)
  {
    if (tables_.follows_temperature()) tables_.see(state.clock().time, temperatures_of(comm_, state));
  }

  MPI_Comm comm_;
  Observer& recorder_;
  Observer* watcher_;
  IdleTables& tables_;
};

}  // namespace

Run::Run(MPI_Comm comm, const Problem& problem, double reading_seconds, Reuse reuse) : problem_(&problem)
{
  const double began = MPI_Wtime();
  check_output_paths(comm, problem);
  preparing_seconds_ = reading_seconds + MPI_Wtime() - began;
  simulation_.emplace(comm, problem, reuse);
  read_restart();
}

bool Run::change(const Problem& problem, double reading_seconds)
{
  const double began = MPI_Wtime();
  check_output_paths(simulation_->grid().comm(), problem);
  preparing_seconds_ = reading_seconds + MPI_Wtime() - began;
  if (!simulation_->change(problem)) return false;
  recorder_.reset();
  problem_ = &problem;
  read_restart();
  return true;
}

void Run::read_restart()
{
  if (problem_->output.restart.empty()) return;
  const double began = MPI_Wtime();
  const SavedRun& saved = saved_.emplace(read_saved_run(problem_->output.restart, *problem_, simulation_->grid()));
  fit_restart(simulation_->model(), saved.other_grid, saved.restart);
  preparing_seconds_ += MPI_Wtime() - began;
}

std::string Run::preview() const
{
  const Grid& grid = simulation_->grid();
  return calor::preview(*problem_, simulation_->plan(), grid, simulation_->region_extents(),
                        estimate_memory(*problem_, size_of(grid.comm())));
}

const Result& Run::solve(const StopConditions& stop, Observer* watcher)
{
  const Grid& grid = simulation_->grid();
  Recorder& recorder = recorder_.emplace(*problem_, grid, saved_ ? &*saved_ : nullptr, stop);
  IdleTables tables(*problem_);
  Audience audience(grid.comm(), recorder, watcher, tables);
  result_ = simulation_->run(audience, saved_ ? &saved_->restart : nullptr);
  result_.setup_seconds += all_max(grid.comm(), preparing_seconds_);
  if (result_.converged && !result_.interrupted && result_.temperature) {
    tables.see(result_.clock ? result_.clock->time : 0, {result_.temperature->min, result_.temperature->max});
    for (const std::string& warning : tables.warnings()) warn(grid.comm(), warning);
  }
  recorder.finish(simulation_->state(), result_);
  costs_ = {all_max(grid.comm(), recorder.seconds()), peak_memory_bytes(grid.comm())};
  if (const std::string& path = problem_->output.summary; !path.empty())
    on_first_rank(grid.comm(), [&] { stage_text(path, summary()).commit(); });
  return result_;
}

std::string Run::report() const
{
  std::vector<std::string> written = recorder_->written();
  if (!problem_->output.summary.empty()) written.push_back(problem_->output.summary);
  return calor::report(*problem_, simulation_->grid(), result_, costs_, written);
}

std::string Run::summary() const { return summary_json(*problem_, simulation_->grid(), result_, costs_); }

}  // namespace calor
