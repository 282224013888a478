// Atomic replacement, the checks before a run, and the layout of each format.
#include <sys/resource.h>

#include <csignal>
#include <cstring>

#include "output/hdf5_file.hpp"
#include "output/paths.hpp"
#include "output/words.hpp"
#include "scripted_run.hpp"

namespace calor::scripted {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;
using Files = InFolder;

class FileSizeLimit {
public:
  explicit FileSizeLimit(rlim_t bytes)
  {
    std::signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() { setrlimit(RLIMIT_FSIZE, &before_); }

private:
  rlimit before_{};
};

TEST_F(Files, AStagedFileReplacesOnlyOnCommit)
{
  if (!is_first()) return;
  stage_text("a", "old").commit();
  (void)stage_text("a", "dropped");
  EXPECT_EQ(bytes_of("a"), "old");
  EXPECT_FALSE(std::filesystem::exists("a.partial"));
  stage_text("a", "new").commit();
  EXPECT_EQ(bytes_of("a"), "new");
}

TEST_F(Files, LinksAndDevicesAreWrittenThrough)
{
  if (!is_first()) return;
  std::filesystem::create_symlink("target", "link");
  stage_text("link", "words").commit();
  EXPECT_TRUE(std::filesystem::is_symlink("link"));
  EXPECT_EQ(bytes_of("target"), "words");
  EXPECT_TRUE(is_stream("/dev/null"));
  EXPECT_FALSE(is_stream("target"));
}

TEST_F(Files, TwoWritersOfOneFileDoNotMix)
{
  if (!is_first()) return;
  StagedFile first("a");
  first.append("first");
  EXPECT_THAT([] { StagedFile second("a"); }, fails(Status::failed, "another run"));
  first.commit();
  EXPECT_EQ(bytes_of("a"), "first");
}

TEST_F(Files, BadPathsAreRefusedByName)
{
  const auto check = [](const OutputSettings& settings, Lattice lattice = Lattice::square) {
    Problem problem = problem_on({9, 9});
    problem.output = settings;
    problem.grid.lattice = lattice;
    return [problem] { check_output_paths(PETSC_COMM_WORLD, problem); };
  };
  const auto paths = [](const char* output, const char* summary) {
    OutputSettings settings;
    settings.output = output;
    settings.summary = summary;
    return settings;
  };
  EXPECT_THAT(check(paths("none/a.h5", "")), fails(Status::bad_input, "-output: cannot write none/a.h5"));
  EXPECT_THAT(check(paths("", ".")), fails(Status::bad_input, "directory"));
  EXPECT_THAT(check(paths("a.h5", "./a.xdmf")), fails(Status::bad_input, "would both write"));
  EXPECT_THAT(check(paths("a.vtr", ""), Lattice::triangular), fails(Status::bad_input, "triangular"));
  EXPECT_NO_THROW(check(paths("a.h5", "a.json"))());
  EXPECT_TRUE(files().empty());
}

TEST_F(Files, AFullDiskLeavesTheEarlierResult)
{
  for (const char* path : {"a.h5", "a.vtr"}) {
    ScriptedRun run(problem_on({40, 30, 20}));
    run.problem.output.output = path;
    run.run(1);
    const std::string earlier = bytes_of(path);
    const std::set<std::string> names = files();
    const FileSizeLimit limit(300'000);
    EXPECT_THAT([&] { run.run(2); }, fails(Status::failed, text("cannot write ", path)));
    run.problem.output.output_every = 1;
    EXPECT_THAT([&] { run.run(2); }, fails(Status::failed, text("cannot write ", path)));
    EXPECT_TRUE(bytes_of(path) == earlier);
    EXPECT_EQ(files(), names);
  }
}

TEST_F(Files, ANameThatWouldAbortParaViewGetsNoXdmf)
{
  ScriptedRun run(problem_on({9}));
  for (const char* name : {"a|b.h5", "a\\b.h5"}) {
    run.problem.output.output = name;
    run.run(1);
  }
  EXPECT_THAT(files(), ElementsAre("a\\b.h5", "a|b.h5"));
}

TEST_F(Files, ARunThatDivergesWritesNothing)
{
  ScriptedRun run(problem_on({9}));
  run.problem.output.output = "a.h5";
  run.problem.output.history = "a.csv";
  run.problem.output.output_every = 1;
  run.run(3, ScriptedRun::Ending::diverged);
  EXPECT_TRUE(files().empty());
}

struct Shapes {
  std::vector<int> nodes;
  std::array<bool, 3> periodic;
};

class Formats : public InFolder, public ::testing::WithParamInterface<Shapes> {
protected:
  static Problem writing(const char* path)
  {
    Problem problem = problem_on(GetParam().nodes);
    problem.grid.periodic = GetParam().periodic;
    problem.exact = 0;
    problem.output.output = path;
    problem.output.output_every = 2;
    return problem;
  }

  static std::vector<double> flux_vectors(const ScriptedRun& run)
  {
    std::vector<double> vectors;
    for (const double value : run.whole_field(0))
      for (int axis = 0; axis < 3; ++axis)
        vectors.push_back(axis < run.grid.dimension() ? value - 1e6 * (2 + axis) : 0);
    return vectors;
  }

  static std::vector<int> regions(const ScriptedRun& run)
  {
    std::vector<int> values;
    cell_layout(run.grid).whole.for_each([&](const Index& cell) { values.push_back(int(scripted_value(cell, 0))); });
    return values;
  }

  template <class T>
  static std::vector<T> vtk_array(const std::string& file, const std::string& name)
  {
    const std::size_t offset = std::stoul(file.substr(file.find("offset=\"", file.find("Name=\"" + name)) + 8, 20));
    const char* start = file.data() + file.find("\n_") + 2 + offset;
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, start, sizeof bytes);
    std::vector<T> values(bytes / sizeof(T));
    std::memcpy(values.data(), start + sizeof bytes, bytes);
    return values;
  }
};

TEST_P(Formats, Hdf5HoldsEveryNodeInItsPlace)
{
  ScriptedRun run(writing("a.h5"));
  run.run(3);
  EXPECT_THAT(files(), ElementsAre("a.h5", "a.xdmf"));
  const Hdf5File file("a.h5", "a.h5", Hdf5File::Access::read);
  EXPECT_EQ(file.shape("/temperature"), Shape(GetParam().nodes.rbegin(), GetParam().nodes.rend()));
  EXPECT_EQ(file.read<double>("/temperature"), run.whole_field(3));
  EXPECT_EQ(file.read<double>("/exact"), run.whole_field(-1));
  EXPECT_EQ(file.read<double>("/heat_flux"), flux_vectors(run));
  EXPECT_EQ(file.read<int>("/region"), regions(run));
  EXPECT_THAT(file.read<double>("/series/time"), ElementsAre(0, 1, 1.5));
  std::vector<double> series;
  for (const int step : {0, 2, 3})
    for (const double value : run.whole_field(step)) series.push_back(value);
  EXPECT_EQ(file.read<double>("/series/temperature"), series);
}

TEST_P(Formats, VtkHoldsEveryNodeInItsPlace)
{
  ScriptedRun run(writing("a&b.vtr"));
  run.run(3);
  EXPECT_THAT(files(), ElementsAre("a&b.pvd", "a&b.vtr", "a&b_0000.vtr", "a&b_0001.vtr", "a&b_0002.vtr"));
  const std::string file = bytes_of("a&b.vtr");
  EXPECT_EQ(vtk_array<double>(file, "temperature"), run.whole_field(3));
  EXPECT_EQ(vtk_array<double>(file, "heat_flux"), flux_vectors(run));
  EXPECT_EQ(vtk_array<int>(file, "region"), regions(run));
  EXPECT_EQ(vtk_array<double>(bytes_of("a&b_0001.vtr"), "temperature"), run.whole_field(2));
  EXPECT_THAT(bytes_of("a&b.pvd"), HasSubstr(R"(timestep="1.5" file="a&amp;b_0002.vtr")"));
}

TEST_P(Formats, FurtherFieldsAndPointsAreInTheirPlaces)
{
  for (const char* path : {"a.h5", "a.vtr"}) {
    ScriptedRun run(writing(path));
    const std::vector<int> cells = run.cell_regions();
    const Handle<Vec> field = run.field(5);
    const ReadView nodes(field);
    run.fields = {{"/solid_fraction", "1", true, {cells.begin(), cells.end()}},
                  {"/sensitivity/probes.<a>/source", "K/W", false, {nodes.begin(), nodes.end()}}};
    run.run(1);
  }
  const ScriptedRun run(writing(""));
  const std::vector<int> cells = regions(run);
  const Hdf5File file("a.h5", "a.h5", Hdf5File::Access::read);
  EXPECT_EQ(file.read<int>("/solid_fraction"), cells);
  EXPECT_EQ(file.read<double>("/sensitivity/probes.<a>/source"), run.whole_field(5));
  EXPECT_EQ(vtk_array<double>(bytes_of("a.vtr"), "sensitivity.probes.&lt;a&gt;.source"), run.whole_field(5));
  EXPECT_EQ(vtk_array<double>(bytes_of("a_0000.vtr"), "solid_fraction"),
            std::vector<double>(cells.begin(), cells.end()));
  if (run.grid.dimension() == 3) return;
  std::vector<int> points;
  node_layout(run.grid).whole.for_each(
      [&](const Index& node) { points.insert(points.end(), node.begin(), node.end()); });
  EXPECT_THAT(file.read<double>("/points"), Pointwise(DoubleNear(1e-12), points));
}

TEST_F(Files, AFieldOfSeveralSlabsIsWhole)
{
  Problem problem = problem_on({110, 100, 101});
  problem.grid.periodic[2] = true;
  problem.output.output = "a.h5";
  ScriptedRun run(problem);
  run.run(0);
  const Hdf5File file("a.h5", "a.h5", Hdf5File::Access::read);
  const std::vector<double> expected = run.whole_field(0), flux = file.read<double>("/heat_flux");
  EXPECT_TRUE(file.read<double>("/temperature") == expected);
  for (std::size_t node = 0; node < expected.size(); node += 97) ASSERT_EQ(flux[3 * node + 1], expected[node] - 3e6);
}

// Three nodes on three ranks leave the last rank without a cell.
INSTANTIATE_TEST_SUITE_P(Grids, Formats,
                         ::testing::Values(Shapes{{3}, {}}, Shapes{{10}, {true}}, Shapes{{11, 4}, {false, true}},
                                           Shapes{{4, 5, 7}, {}}, Shapes{{8, 4, 5}, {true, true, true}}));

TEST(Words, NamesStayText)
{
  EXPECT_EQ(xml_escaped("<a & \"ü\">"), "&lt;a &amp; &quot;ü&quot;&gt;");
  EXPECT_EQ(csv_quoted("a,\"b\""), "\"a,\"\"b\"\"\"");
  EXPECT_EQ(csv_quoted("a b"), "a b");
  EXPECT_EQ(shell_quoted("it's.h5"), "'it'\\''s.h5'");
  EXPECT_EQ(shell_quoted("out/a.h5"), "out/a.h5");
}

TEST(Words, NumbersReadWell)
{
  EXPECT_EQ(exact_digits(0.1 + 0.2), "0.30000000000000004");
  EXPECT_EQ(readable_bytes(999.7e6), "1 GB");
  EXPECT_EQ(readable_seconds(200), "3 min 20 s");
  EXPECT_EQ(readable_seconds(3 * 3600 + 300), "3 h 5 min");
  EXPECT_EQ(readable_seconds(5 * 86400), "5 days");
}

}  // namespace
}  // namespace calor::scripted
