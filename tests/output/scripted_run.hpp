// A run whose field is a known formula, so that the writers can be tested without a solver.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>

#include "output/recorder.hpp"
#include "petsc/mpi.hpp"

namespace calor::scripted {

/// Works in a new folder that all ranks share.
class InFolder : public ::testing::Test {
protected:
  void SetUp() override
  {
    ASSERT_TRUE(!is_first() || mkdtemp(folder_.data()));
    broadcast(PETSC_COMM_WORLD, folder_);
    std::filesystem::current_path(folder_);
  }
  void TearDown() override
  {
    std::filesystem::current_path(before_);
    MPI_Barrier(PETSC_COMM_WORLD);
    if (is_first()) std::filesystem::remove_all(folder_);
  }

  static bool is_first() { return rank_of(PETSC_COMM_WORLD) == 0; }

  static std::set<std::string> files()
  {
    std::set<std::string> names;
    MPI_Barrier(PETSC_COMM_WORLD);
    for (const auto& entry : std::filesystem::directory_iterator(".")) names.insert(entry.path().filename());
    MPI_Barrier(PETSC_COMM_WORLD);
    return names;
  }

  static std::string bytes_of(const std::string& path) { return text(std::ifstream(path, std::ios::binary).rdbuf()); }

private:
  std::filesystem::path before_ = std::filesystem::current_path();
  std::string folder_ = std::filesystem::temp_directory_path() / "calor-test-XXXXXX";
};

/// Matches a function that throws an Error with this status, whose message holds `words`.
inline auto fails(Status status, const std::string& words)
{
  using namespace ::testing;
  return Throws<Error>(AllOf(Property(&Error::status, status), Property(&Error::what, HasSubstr(words))));
}

/// Nodes one metre apart, from the origin.
inline Problem problem_on(const std::vector<int>& nodes, Analysis analysis = Analysis::transient)
{
  Problem problem;
  problem.analysis = analysis;
  problem.grid.dimension = int(nodes.size());
  for (std::size_t axis = 0; axis < nodes.size(); ++axis) {
    problem.grid.nodes[axis] = nodes[axis];
    problem.grid.domain[axis] = {0, nodes[axis] - 1.0};
  }
  return problem;
}

inline double scripted_value(const Index& node, double step)
{
  return node[0] + 100 * node[1] + 1e4 * node[2] + 1e6 * step;
}

class ScriptedRun : public State {
public:
  explicit ScriptedRun(Problem case_to_run, MPI_Comm comm = PETSC_COMM_WORLD)
      : problem(std::move(case_to_run)), grid(comm, problem)
  {
  }

  Clock clock() const override { return {0.5 * double(step), step, 3 * step, {{"next step", 0.1}, {"tiny", 5e-324}}}; }
  Readings readings() const override
  {
    ++readings_taken;
    return {{{probe, 0.1 * double(step)}}, {{"xmin", -1}}, {2, 3, 0}};
  }
  Handle<Vec> temperature() const override { return field(double(step)); }
  Named<double> nodes() const override { return {}; }
  Handle<Vec> exact() const override { return field(-1); }
  Handle<Vec> heat_flux(int axis) const override { return field(-2 - axis); }
  std::vector<int> cell_regions() const override
  {
    std::vector<int> regions;
    grid.owned_cells().for_each([&](const Index& cell) { regions.push_back(int(scripted_value(cell, 0))); });
    return regions;
  }

  enum class Ending { finished, diverged };

  /// Steps from the start, or from -restart, to `last`.
  Result run(std::int64_t last, Ending ending = Ending::finished, const StopConditions& stop = {})
  {
    std::optional<SavedRun> saved;
    if (!problem.output.restart.empty()) saved = read_saved_run(problem.output.restart, problem, grid);
    step = saved ? saved->restart.clock->steps : 0;
    Recorder recorder(problem, grid, saved ? &*saved : nullptr, stop);
    Result result;
    recorder.on_start(*this, {});
    while (step < last && !result.interrupted) {
      ++step;
      result.interrupted = !recorder.on_step(*this, {double(step) / double(last), step == output_step, step == last});
    }
    result.converged = ending == Ending::finished;
    result.clock = clock();
    result.temperature.emplace();
    result.fields = fields;
    recorder.finish(*this, result);
    return result;
  }

  [[nodiscard]] Handle<Vec> field(double at_step) const
  {
    Handle<Vec> vector = grid.create_vector();
    const WriteView values(vector);
    grid.owned().for_each(
        [&](const Index& node) { values[grid.owned().offset(node)] = scripted_value(node, at_step); });
    return vector;
  }

  /// What a file should hold for field(at_step).
  [[nodiscard]] std::vector<double> whole_field(double at_step) const
  {
    std::vector<double> values;
    Box{{}, {grid.axis(0).nodes(), grid.axis(1).nodes(), grid.axis(2).nodes()}}.for_each([&](Index node) {
      for (int axis = 0; axis < 3; ++axis) node[axis] = grid.axis(axis).wrap(node[axis]);
      values.push_back(scripted_value(node, at_step));
    });
    return values;
  }

  Problem problem;
  Grid grid;
  std::string probe = "tip";
  std::vector<ResultField> fields;
  std::int64_t step = 0, output_step = -1;
  mutable int readings_taken = 0;
};

}  // namespace calor::scripted
