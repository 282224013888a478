#include "app/run.hpp"

#include "analysis/restart.hpp"
#include "formula/table.hpp"
#include "output/paths.hpp"
#include "output/report.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// A table that is only ever read beyond one end is a constant, which is seldom why it was written.
void warn_of_idle_tables(MPI_Comm comm, const Problem& problem)
{
  std::vector<int> sides;
  sides.reserve(problem.tables.size());
  for (const auto& named : problem.tables) sides.push_back(int(named.second->take_sides()));
  if (sides.empty() || !problem.output.restart.empty()) return;  // a restart may well go on after a table's end
  all_reduce(comm, std::span<int>(sides), MPI_BOR);
  for (std::size_t n = 0; n < sides.size(); ++n) {
    const auto [first, last] = problem.tables[n].second->range();
    if (first == last || (sides[n] != Table::below && sides[n] != Table::above)) continue;
    warn(comm, text(problem.tables[n].first, " runs from ", first, " to ", last, ", but was only looked up ",
                    sides[n] == Table::below ? "below" : "above", " that, so it acted as a constant; check its unit"));
  }
}

class Both : public Observer {
public:
  Both(Observer& first, Observer& second) : first_(first), second_(second) {}

  void on_iterate(const State& state) override
  {
    for (Observer* each : {&second_, &first_}) each->on_iterate(state);
  }
  void on_start(const State& state, const Progress& progress) override
  {
    for (Observer* each : {&second_, &first_}) each->on_start(state, progress);
  }
  bool on_step(const State& state, const Progress& progress) override
  {
    second_.on_step(state, progress);
    return first_.on_step(state, progress);
  }

private:
  Observer &first_, &second_;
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
  fit_restart(simulation_->model(), saved.other_grid, saved.restart.temperature);
  preparing_seconds_ += MPI_Wtime() - began;
}

std::string Run::preview() const
{
  const Grid& grid = simulation_->grid();
  return calor::preview(*problem_, grid, simulation_->region_extents(),
                        estimate_memory(*problem_, size_of(grid.comm())));
}

const Result& Run::solve(const StopConditions& stop, Observer* watcher)
{
  const Grid& grid = simulation_->grid();
  Recorder& recorder = recorder_.emplace(*problem_, grid, saved_ ? &*saved_ : nullptr, stop);
  Observer nobody;
  Both both(recorder, watcher ? *watcher : nobody);
  result_ = simulation_->run(both, saved_ ? &saved_->restart : nullptr);
  result_.setup_seconds += all_max(grid.comm(), preparing_seconds_);
  warn_of_idle_tables(grid.comm(), *problem_);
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
