#include "output/recorder.hpp"

#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "output/words.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

// Ranks agree on whether to stop about this often, and after every step that takes longer.
constexpr double poll_seconds = 0.01;
constexpr std::int64_t most_steps_between_polls = 128;

bool is_multiple(std::int64_t steps, std::int64_t every) { return every > 0 && steps % every == 0; }

std::string at_time(double time) { return text(" at t = ", time, " s"); }

}  // namespace

/// Counts its lifetime as output, in the summary and in -log_view.
class Recorder::Timed {
public:
  explicit Timed(double& seconds) : seconds_(seconds) {}
  ~Timed() { seconds_ += MPI_Wtime() - began_; }

private:
  LogStage stage_{"Output"};
  double& seconds_;
  double began_ = MPI_Wtime();
};

Recorder::Recorder(const Problem& problem, const Grid& grid, const SavedRun* saved, const StopConditions& stop)
    : problem_(problem),
      settings_(problem.output),
      grid_(grid),
      saved_(problem.analysis == Analysis::transient ? saved : nullptr),
      stop_(stop)
{
  const SeriesMark earlier = saved_ ? saved_->series : SeriesMark();
  const bool wanted = settings_.output_every || !settings_.output_times.empty() || !earlier.times.empty();
  if (!wanted || settings_.output.empty()) return;
  const Timed timed(seconds_);
  series_.emplace(grid, settings_.output, earlier, settings_.restart);
}

Recorder::~Recorder()
{
  if (meter_) std::cerr << meter_->clear();
}

void Recorder::draw(Vec field, const std::string& title)
{
  if (meter_) std::cerr << meter_->clear();
  print(grid_.comm(), draw_field(grid_, field, title, is_terminal(stdout) && !std::getenv("NO_COLOR")) + "\n");
}

void Recorder::record(const State& state, double time, const std::string& when)
{
  const Timed timed(seconds_);
  const Handle<Vec> temperature = state.temperature();
  if (series_) series_->append(time, temperature);
  if (!settings_.print_field || std::exchange(drawn_, time) == time) return;
  draw(temperature, text("temperature, ", temperature_unit(problem_), ",", when));
}

void Recorder::on_iterate(const State& state)
{
  const std::int64_t iterate = state.clock().steps;
  record(state, double(iterate), text(" iterate ", iterate));
}

void Recorder::on_start(const State& state, const Progress& progress)
{
  const Clock clock = state.clock();
  steps_ = clock.steps;
  if (!settings_.history.empty()) {
    const Readings readings = state.readings();
    on_first_rank(grid_.comm(), [&] {
      history_.emplace(settings_.history, saved_ ? saved_->history : HistoryMark(), clock.time, readings);
    });
  }
  const bool carried_on = series_ && series_->size() > 0;
  if (progress.at_output_time || (settings_.output_every && !carried_on))
    record(state, clock.time, at_time(clock.time));
  if (rank_of(grid_.comm()) == 0) meter_.emplace(is_terminal(stderr), progress.fraction);
  first_step_began_ = last_poll_ = MPI_Wtime();
}

bool Recorder::on_step(const State& state, const Progress& progress)
{
  ++steps_;
  if (!settings_.history.empty()) {
    const Timed timed(seconds_);
    const Readings readings = state.readings();
    const double time = state.clock().time;
    if (history_) history_->add(time, readings);
  }
  if (progress.at_output_time || is_multiple(steps_, settings_.output_every)) {
    const double time = state.clock().time;
    record(state, time, at_time(time));
  }
  if (progress.last) return true;
  const bool checkpoint_due = is_multiple(steps_, settings_.checkpoint_every) && !settings_.checkpoint.empty();
  if (checkpoint_due) {
    const Timed timed(seconds_);
    write_checkpoint(state, false);
  }
  return (steps_ < next_poll_ && !checkpoint_due) || poll(state, progress);
}

/// Does what need not be done at every step. Returns whether to go on.
bool Recorder::poll(const State& state, const Progress& progress)
{
  const double now = MPI_Wtime(), since_last = now - std::exchange(last_poll_, now);
  const bool overdue = settings_.max_wall_time && now - stop_.started >= *settings_.max_wall_time;
  std::array<int, 3> votes{overdue || (stop_.signal && *stop_.signal), since_last > poll_seconds,
                           meter_ && meter_->is_due(now - first_step_began_)};
  all_reduce(grid_.comm(), std::span<int>(votes), MPI_MAX);
  const auto [stop, slow, show] = votes;
  poll_interval_ = slow ? 1 : std::min(2 * poll_interval_, most_steps_between_polls);
  next_poll_ = steps_ + poll_interval_;
  if (!settings_.history.empty()) on_first_rank(grid_.comm(), [&] { history_->flush(); });
  if (show) {
    const Clock clock = state.clock();
    if (meter_) std::cerr << meter_->update(now - first_step_began_, progress.fraction, clock);
  }
  return !stop;
}

Contents Recorder::contents(const State& state)
{
  Contents contents{problem_, grid_, state};
  if (series_ && series_->size() > 0) contents.series = &*series_;
  if (problem_.analysis == Analysis::transient)
    contents.bookmark = {state.clock(), series_ ? series_->mark() : SeriesMark(),
                         history_ ? history_->mark() : HistoryMark()};
  return contents;
}

void Recorder::write_checkpoint(const State& state, bool with_series)
{
  // What a checkpoint refers to must be on the disk before it is.
  if (series_) series_->secure();
  on_first_rank(grid_.comm(), [&] {
    if (history_) history_->secure();
  });
  Contents checkpoint = contents(state);
  if (!with_series) checkpoint.series = nullptr;
  StagedFiles staged;
  stage_hdf5(settings_.checkpoint, checkpoint, staged);
  on_first_rank(grid_.comm(), [&] { staged.front().commit(); });
}

void Recorder::write_results(const std::string& output, const State& state, const Result& result)
{
  const MPI_Comm comm = grid_.comm();
  StagedFiles staged;
  on_first_rank(comm, [&] {
    if (history_) staged.push_back(history_->finish());
  });
  if (!output.empty()) {
    Contents all = contents(state);
    all.result = &result;
    all.summary = summary_json(problem_, grid_, result, {seconds_, peak_memory_bytes(comm)});
    (is_vtk(output) ? stage_vtk : stage_hdf5)(output, all, staged);
    if (!is_vtk(output) && xdmf_can_name(file_name(output)))
      on_first_rank(comm, [&] { staged.push_back(stage_text(with_ending(output, ".xdmf"), xdmf_text(output, all))); });
  }
  on_first_rank(comm, [&] {
    for (StagedFile& file : staged) {
      file.commit();
      if (file.path() == output || !is_vtk(file.path())) written_.push_back(file.path());
    }
  });
  if (series_) series_->release();
}

void Recorder::draw_last(const State& state, const Result& result)
{
  for (std::size_t mode = 0; mode < result.mode_shapes.size(); ++mode)
    draw(result.mode_shapes[mode], text("mode ", mode + 1));
  if (!result.temperature || (result.clock && drawn_ == result.clock->time)) return;
  draw(state.temperature(),
       text("temperature, ", temperature_unit(problem_), result.clock ? "," + at_time(result.clock->time) : ""));
}

void Recorder::finish(const State& state, const Result& result)
{
  if (meter_) std::cerr << meter_->clear();
  seconds_ += result.measure_seconds;
  const std::string& output = settings_.output;
  // An interrupted run leaves its last state out, so that the restarted series is that of an unbroken run.
  if (result.converged && result.clock && settings_.output_every && !result.interrupted)
    record(state, result.clock->time, at_time(result.clock->time));
  const Timed timed(seconds_);
  if (!result.converged) {
    if (problem_.analysis != Analysis::steady || !series_ || series_->size() == 0) return;
    write_results(with_ending(output, ".unconverged" + std::filesystem::path(output).extension().string()), state,
                  result);
    return;
  }
  if (settings_.print_field) draw_last(state, result);
  if (!settings_.checkpoint.empty() && result.temperature) {
    write_checkpoint(state, is_vtk(output));  // a restart cannot read states back from VTK files
    written_.push_back(settings_.checkpoint);
  }
  write_results(output, state, result);
}

}  // namespace calor
