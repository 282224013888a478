// A restarted run loses and doubles nothing, and a file that does not fit is refused.
#include "output/hdf5_file.hpp"
#include "scripted_run.hpp"

namespace calor::scripted {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Ending = ScriptedRun::Ending;

class Restarts : public InFolder {
protected:
  static Problem writing(const std::string& name, const char* restart = "", const char* extension = ".h5")
  {
    Problem problem = problem_on({7, 6});
    problem.grid.periodic[0] = true;
    problem.output.output = name + extension;
    problem.output.history = name + ".csv";
    problem.output.output_every = 2;
    problem.output.checkpoint = "saved.h5";
    problem.output.checkpoint_every = 5;
    problem.output.restart = restart;
    return problem;
  }

  static std::vector<double> read(const std::string& path, const char* dataset)
  {
    return Hdf5File(path, path, Hdf5File::Access::read).read<double>(dataset);
  }

  static void expect_unbroken(const std::string& name)
  {
    ScriptedRun(writing("unbroken")).run(12);
    for (const char* dataset : {"/series/time", "/series/temperature"})
      EXPECT_EQ(read(name + ".h5", dataset), read("unbroken.h5", dataset));
    EXPECT_EQ(bytes_of(name + ".csv"), bytes_of("unbroken.csv"));
  }

  /// Leaves states and rows beyond the checkpoint of step 5 in the partial files, as a kill would.
  static void fail_after_a_checkpoint(const std::string& name) { ScriptedRun(writing(name)).run(9, Ending::diverged); }

  static auto reading(const Problem& problem)
  {
    return [problem] { read_saved_run("saved.h5", problem, Grid(PETSC_COMM_WORLD, problem)); };
  }
};

TEST_F(Restarts, TheClockAndFieldComeBackBitForBitOnOtherRanks)
{
  ScriptedRun(writing("a")).run(3);
  const ScriptedRun alone(writing("a"), PETSC_COMM_SELF);
  const SavedRun saved = read_saved_run("saved.h5", alone.problem, alone.grid);
  EXPECT_EQ(saved.restart.clock->time, 1.5);
  EXPECT_EQ(saved.restart.clock->steps, 3);
  EXPECT_EQ(saved.restart.clock->iterations, 9);
  EXPECT_EQ(saved.restart.clock->carried, alone.clock().carried);
  EXPECT_EQ(field_checksum(alone.grid, saved.restart.temperature), field_checksum(alone.grid, alone.field(3)));
  EXPECT_EQ(saved.series.checksums.back(), field_checksum(alone.grid, alone.field(3)));
  EXPECT_NE(saved.series.checksums.front(), saved.series.checksums.back());
}

TEST_F(Restarts, FromACheckpointOrAResultIntoTheSameFilesOrOthers)
{
  for (const char* source : {"saved.h5", "a.h5"})
    for (const char* name : {"a", "b"}) {
      ScriptedRun(writing("a")).run(6);
      ScriptedRun(writing(name, source)).run(12);
      expect_unbroken(name);
    }
}

TEST_F(Restarts, WhatFollowedTheLastCheckpointIsNotDoubled)
{
  for (const char* name : {"b", "a"}) {
    fail_after_a_checkpoint("a");
    ScriptedRun(writing(name, "saved.h5")).run(12);
    expect_unbroken(name);
  }
  for (const std::string& name : files()) EXPECT_FALSE(name.ends_with(".partial")) << name;
}

TEST_F(Restarts, ARestartThatFailsAtOnceLosesNothing)
{
  fail_after_a_checkpoint("a");
  ScriptedRun(writing("a", "saved.h5")).run(7, Ending::diverged);
  ScriptedRun(writing("a", "saved.h5")).run(12);
  expect_unbroken("a");
}

TEST_F(Restarts, AStopOnOneRankStopsAllAndAddsNoState)
{
  const std::atomic<bool> signal = rank_of(PETSC_COMM_WORLD) == size_of(PETSC_COMM_WORLD) - 1;
  const Result result = ScriptedRun(writing("a")).run(12, Ending::finished, {MPI_Wtime(), &signal});
  EXPECT_TRUE(result.interrupted);
  EXPECT_EQ(result.clock->steps, 1);
  ScriptedRun(writing("a", "saved.h5")).run(12);
  expect_unbroken("a");
}

TEST_F(Restarts, AVtkSeriesTravelsInTheLastCheckpoint)
{
  ScriptedRun(writing("a", "", ".vtr")).run(6);
  ScriptedRun(writing("a", "saved.h5")).run(12);
  expect_unbroken("a");
}

TEST_F(Restarts, TheStatesOfAnotherRunAreNotTakenForItsOwn)
{
  ScriptedRun(writing("a")).run(6);
  ScriptedRun other(writing("a"));
  other.problem.output.checkpoint = "";
  other.problem.output.output_every = 1;
  other.probe = "other";
  other.run(8);
  ScriptedRun(writing("a", "saved.h5")).run(8);
  EXPECT_THAT(read("a.h5", "/series/time"), ElementsAre(3, 4));
  EXPECT_THAT(bytes_of("a.csv"), HasSubstr("energy.source\n3,"));
}

TEST_F(Restarts, AHistoryWithOtherColumnsIsNotOverwritten)
{
  ScriptedRun(writing("a")).run(2);
  EXPECT_EQ(bytes_of("a.csv"),
            "time,probes.tip,heat_flow.xmin,energy.stored,energy.source\n0,0,-1,3,2\n0.5,0.1,-1,3,2\n1,0.2,-1,3,2\n");
  ScriptedRun changed(writing("a", "saved.h5"));
  changed.probe = "a,b";
  EXPECT_THAT([&] { changed.run(4); }, fails(Status::bad_input, "a.csv cannot be carried on"));
  changed.problem.output.history = "b.csv";
  changed.run(4);
  EXPECT_THAT(bytes_of("b.csv"), HasSubstr("time,\"probes.a,b\","));
}

TEST_F(Restarts, AFileThatDoesNotFitIsRefusedByName)
{
  Problem problem = writing("a");
  EXPECT_THAT(reading(problem), fails(Status::bad_input, "cannot read saved.h5"));
  ScriptedRun(problem).run(1);
  EXPECT_THAT(reading(problem_on({7})), fails(Status::bad_input, "saved.h5 does not fit the grid: it has 7 x 6"));
  EXPECT_THAT(reading(problem_on({7, 6})), fails(Status::bad_input, "periodic along x"));
  problem.grid.domain[1].high = 10;
  EXPECT_THAT(reading(problem), fails(Status::bad_input, "along y it reaches from 0 to 5, not from 0 to 10"));
  problem.kelvin_offset = 273.15;
  EXPECT_THAT(reading(problem), fails(Status::bad_input, "-temperature_unit K, not C"));
}

TEST_F(Restarts, AFileThatIsCutShortOrTooNewIsRefusedByName)
{
  const Problem problem = writing("a");
  ScriptedRun(problem).run(1);
  const auto size = std::filesystem::file_size("saved.h5");
  for (const auto kept : {size - 1, size / 2, size * 0}) {
    MPI_Barrier(PETSC_COMM_WORLD);
    on_first_rank(PETSC_COMM_WORLD, [&] { std::filesystem::resize_file("saved.h5", kept); });
    EXPECT_THAT(reading(problem), fails(Status::bad_input, "saved.h5 is cut short"));
  }
  on_first_rank(PETSC_COMM_WORLD,
                [] { Hdf5File("saved.h5", "", Hdf5File::Access::create).set_attribute("/", "format_version", 2); });
  EXPECT_THAT(reading(problem), fails(Status::bad_input, "saved.h5 has format version 2"));
}

TEST_F(Restarts, OutputTimesStoreJustThoseStates)
{
  ScriptedRun run(problem_on({9}));
  run.problem.output.output = "a.h5";
  run.problem.output.output_times = {1};
  run.output_step = 2;
  run.run(300);
  EXPECT_THAT(read("a.h5", "/series/time"), ElementsAre(1));
  EXPECT_EQ(run.readings_taken, 0);
}

}  // namespace
}  // namespace calor::scripted
