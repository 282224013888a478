// Where options come from, and what PETSc gets.
#include <petscsys.h>

#include "input/limits.hpp"
#include "input/reading.hpp"

namespace calor {
namespace {

using Values = std::map<std::string, std::string>;

Values values_of(const Input& input)
{
  Values values;
  for (const PetscOption& option : input.petsc_options) values[option.name] = option.value;
  return values;
}

/// While it lives, PETSc's database is a new, empty one.
class Database {
public:
  Database()
  {
    check(PetscOptionsCreate(&options_));
    check(PetscOptionsPush(options_));
  }
  ~Database()
  {
    (void)PetscOptionsPop();
    (void)PetscOptionsDestroy(&options_);
  }
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;

  [[nodiscard]] std::string contents() const
  {
    char* all = nullptr;
    check(PetscOptionsGetAll(options_, &all));
    std::string copy = all;
    check(PetscFree(all));
    return copy;
  }

private:
  PetscOptions options_ = nullptr;
};

class Sources : public Reading {
protected:
  void expect_same_as_petsc(const std::string& path, const std::string& contents)
  {
    write(path, contents);
    const Database theirs;
    check(PetscOptionsInsertFile(PETSC_COMM_SELF, nullptr, path.c_str(), PETSC_TRUE));
    const Database ours;
    insert_petsc_options(run({"-grid", "3", "-options_file", path}));
    EXPECT_THAT(theirs.contents(), HasSubstr("-ksp_type"));
    EXPECT_EQ(ours.contents(), theirs.contents());
  }
};

TEST_F(Sources, APlainFileMeansWhatItMeansToPetsc)
{
  write("inner.opts", "-pc_type sor\n-ksp_max_it 5\n");
  expect_same_as_petsc("outer.opts",
                       "# solvers\n-ksp_type cg\n-ksp_type gmres # wins\n-ksp_monitor\n-ksp_rtol 1e-07\n"
                       "-ksp_max_it 9\n-options_file inner.opts\n-ksp_view ascii:My.txt:ascii_info\n"
                       "-prefix_push mg_\n-prefix_push levels_\n-ksp_type richardson\n-prefix_pop\n"
                       "-coarse_pc_type lu\n-prefix_pop\n-pc_gamg_threshold -1,0.02\n-ksp_atol PETSC_DEFAULT\n"
                       "-pc_sor_symmetric true\n");
}

TEST_F(Sources, YamlMeansWhatItMeansToPetsc)
{
  expect_same_as_petsc("solver.yaml",
                       "$$: &direct\n  pc_type: lu\n  ksp_type: preonly\n"
                       "ksp:\n  type: gmres\n  monitor:\n  gmres: {restart: 10}\n"
                       "pc_gamg_threshold: [0.1, 0.2]\n"
                       "mg:\n  coarse:\n    <<: *direct\n"
                       "pc_fieldsplit:\n  - a: {fields: 0}\n  - b: {fields: 1}\n");
}

TEST_F(Sources, YamlDescribesACase)
{
  write("parts/steel.yml", "conductivity: 50\n");
  write("parts/case.txt",
        "\xEF\xBB\xBF---\r\ngrid: [5, 3]\r\nRegions: [bar]\r\nregion:\r\n\u00A0\u00A0bar:\r\n    box: 0, 0.5, 0, 1\r\n"
        "    $$1: !include steel.yml\r\n-source: >\r\n  x > 0 ?\r\n  1 : 2\r\nprint_field: ~\r\n"
        "$$: [&a {density: 2}, &b {specific_heat: 3}]\r\n<<: [*a, *b]\r\n---\r\n");
  const Problem problem = run({"-options_file", "parts/case.txt"}).problem;
  EXPECT_THAT(problem.grid.nodes, ElementsAre(5, 3, 1));
  EXPECT_EQ(problem.regions.at(0).material.conductivity[0](), 50);
  EXPECT_EQ(problem.material.density() * problem.material.specific_heat(), 6);
  EXPECT_EQ(problem.source({1, 0, 0}), 1);
  EXPECT_TRUE(problem.output.print_field);

  write("flat", "{\"grid\": 4}");
  EXPECT_EQ(run({"-options_file", "flat:yaml"}).problem.grid.nodes[0], 4);
  EXPECT_EQ(run({"-options_file_yaml", "flat"}).problem.grid.nodes[0], 4);
  EXPECT_EQ(run({"-options_string_yaml", "grid: 6"}).problem.grid.nodes[0], 6);
}

TEST_F(Sources, BadYamlNamesItsLine)
{
  std::string doubling = "---\n$$: [&n0 {density: 1}";
  for (int n = 1; n < 30; ++n) doubling += text(", &n", n, " {<<: [*n", n - 1, ", *n", n - 1, "]}");
  expect_refusals("", {{"---\ngrid: 3\nsorce: 1", "-sorce (case.opts:3)"},
                       {"---\ngrid: 3\nsource: x > 0 ? 1 : 2", "case.opts:3: not valid YAML"},
                       {"---\n- grid", "\"name: value\""},
                       {"---\ngrid: [[3]]", "a plain name or value"},
                       {"---\nsource: !x 1", "leading !"},
                       {"---\nregions:\n- {a: 1, b: 2}", "only one key"},
                       {"---\n&loop {a: *loop}", "refer to themselves"},
                       {"---\ngrid: " + std::string(100, '['), "nested more than"},
                       {doubling + "]\n<<: *n29", "too large"}});
}

TEST_F(Sources, ALaterSettingWins)
{
  files.variables = {{"HOME", "home"},
                     {"PETSC_OPTIONS", "-density 2 -source \"1 + 1\" -order 2 -initial 2"},
                     {"PETSC_OPTIONS_YAML", "source: 3"}};
  write("home/.petscrc", "-specific_heat 1.5\n-density 1\n");
  const Problem problem = read("-grid 3\n-initial 4\n-conductivity 4", {"-conductivity", "5"});
  EXPECT_EQ(problem.material.specific_heat(), 1.5);
  EXPECT_EQ(problem.material.density(), 2);
  EXPECT_EQ(problem.source(), 3);
  EXPECT_EQ(problem.initial.value()(), 4);
  EXPECT_EQ(problem.material.conductivity[0](), 5);
  EXPECT_EQ(read("-grid 3", {"-skip_petscrc"}).material.specific_heat(), 1);
}

TEST_F(Sources, StandingOptionsMayBelongToOtherPrograms)
{
  files.variables["PETSC_OPTIONS"] = "-reynolds_number 100";
  EXPECT_EQ(values_of(read_all("-grid 3")), (Values{{"-reynolds_number", "100"}}));
  files.variables["PETSC_OPTIONS"] = "-conductivty 100";
  EXPECT_THAT(refusal("-grid 3"), HasSubstr("-conductivty (PETSC_OPTIONS) is not an option"));
}

TEST_F(Sources, InputsAreRelativeToTheirFileAndOutputsToTheWorkingFolder)
{
  write("a/case.opts", "-grid 3\n-options_file .\\b\\steel.opts\n-options_file here.opts\n-output o.h5\n-restart r.h5");
  write("a/b/steel.opts", "-table_k k.csv\n-conductivity k(T)");
  write("a/b/k.csv", "0,7\n1,7\n");
  write("b/steel.opts", "-conductivity 1");
  write("here.opts", "-source 2");
  files.variables["CASES"] = "a";
  const Problem problem = run({"-options_file", "${CASES}/case.opts"}).problem;
  EXPECT_EQ(problem.material.conductivity[0](), 7);
  EXPECT_EQ(problem.source(), 2);
  EXPECT_EQ(problem.output.output, "o.h5");
  EXPECT_EQ(problem.output.restart, "a/r.h5");
}

TEST_F(Sources, AliasesAndPrefixesServeCalorsOptionsToo)
{
  const Problem problem = read("alias -n -grid\n-n 7\n-prefix_push bc_xmin_\n-flux -x - 1\n-prefix_pop");
  EXPECT_EQ(problem.grid.nodes[0], 7);
  EXPECT_EQ(problem.faces[0].flux.value()({1, 0, 0}), -2);
  expect_refusals("", {{"alias -n", "an alias has the form"},
                       {"-prefix_pop", "no -prefix_push"},
                       {"-prefix_push a\n-prefix_pop a", "takes no value"},
                       {"-prefix_push " + std::string(300, 'a'), "too long"}});
}

TEST_F(Sources, IncludesHaveLimits)
{
  write("back.opts", "-options_file ./case.opts");
  for (int n = 0; n < 40; ++n) write(text("deep", n), text("-options_file deep", n + 1));
  for (int n = 0; n < 20; ++n) write(text("wide", n), text("-options_file wide", n + 1, " -options_file wide", n + 1));
  write("wide20", "");
  write("huge", "");
  std::filesystem::resize_file("huge", input::limits::file_bytes + 1);
  expect_refusals("", {{"-options_file back.opts", "(back.opts:1): case.opts includes itself"},
                       {"-options_file deep0", "more than 32 deep"},
                       {"-options_file wide0", "more than 10000 options files"},
                       {"-options_file huge", "larger than 64 MiB"},
                       {"-options_file absent", "(case.opts:1): cannot read absent"},
                       {"-options_file .", "it is a folder"},
                       {"-options_file ${UNSET}/a", "no variable \"UNSET\""},
                       {"-" + std::string(300, 'a'), "too long"}});
}

TEST_F(Sources, PetscGetsOnlyItsOwnOptionsInAFormThatItReads)
{
  const Input input = read_all(
      "-grid 3\n-da_refine 1\n-param_tau 2\n-KSP_TYPE=GMRES\n--ksp_max_it 1e3\n-ts_max_time 3 * tau\n"
      "-mg_levels_ksp_max_it 2.0\n-pc_gamg_threshold −1d-2, 0.5\n-ksp_monitor true\n-ksp_view no\n-skip_petscrc");
  EXPECT_THAT(input.petsc_arguments,
              ElementsAre("-skip_petscrc", "-ksp_type", "gmres", "-ksp_max_it", "1000", "-ts_max_time", "6",
                          "-mg_levels_ksp_max_it", "2", "-pc_gamg_threshold", "-0.01,0.5", "-ksp_monitor"));
  std::string many;
  for (int n = 0; n < 500; ++n) many += text("-mg_levels_", n, "_pc_type sor\n");
  expect_refusals("-grid 3", {{many, "at most 400 options"}, {"-ksp_max_it 1e30", "too large"}});
}

TEST_F(Sources, UnusedOptionsOfPetscGetAWarning)
{
  const Input input = read_all("-grid 3\n-ksp_type cg\n-ksp_rtoll 1\n-pc_sor_omega 1\n-ts_dt 1\n-eps_nev 2\n-log_view");
  const Database database;
  insert_petsc_options(input);
  PetscBool set = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, "-ksp_type", &set));
  testing::internal::CaptureStderr();
  warn_of_unused_options(MPI_COMM_SELF, input);
  const std::string said = testing::internal::GetCapturedStderr();
  EXPECT_THAT(said, HasSubstr("-ksp_rtoll (case.opts:3) was not used; the nearest common option is -ksp_rtol"));
  EXPECT_THAT(said, HasSubstr("-pc_sor_omega (case.opts:4) was not used: it does not apply"));
  EXPECT_THAT(said, AllOf(HasSubstr("only a transient run"), HasSubstr("needs -analysis modes")));
  EXPECT_EQ(std::ranges::count(said, '\n'), 4);
}

TEST_F(Sources, TheRealEnvironmentIsReadAndCanBeHidden)
{
  const HiddenEnvironment callers;
  setenv("PETSC_OPTIONS", "-grid 9", 1);
  {
    const HiddenEnvironment hidden;
    EXPECT_EQ(std::getenv("PETSC_OPTIONS"), nullptr);
  }
  EXPECT_EQ(read_input(MPI_COMM_SELF, Words{"-skip_petscrc"}).problem.grid.nodes[0], 9);
  EXPECT_THAT(refusal_of([] { read_input_text(MPI_COMM_SELF, "-source 1"); }), HasSubstr("no grid is given"));
  unsetenv("PETSC_OPTIONS");
}

TEST_F(Sources, ManyWarningsAreCutShort)
{
  std::string options = "-grid 3\n";
  for (int n = 0; n < 25; ++n) options += text("-param_p", n, " 1\n");
  testing::internal::CaptureStderr();
  read_input_text(MPI_COMM_SELF, options);
  EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("and 15 more warnings"));
}

TEST_F(Sources, HelpAndVersionNeedNoCase)
{
  for (const char* name : {"-h", "-help", "--help"}) EXPECT_TRUE(run({name}).help);
  EXPECT_TRUE(run({"--version"}).version);
}

TEST(Reference, HelpListsEveryOptionWithinTheWidth)
{
  const std::string help = help_text();
  for (const input::Section& section : input::catalogue())
    for (const input::Option& option : section.options) EXPECT_THAT(help, HasSubstr(text("\n  -", option.name)));
  std::istringstream lines(help);
  for (std::string line; std::getline(lines, line);) EXPECT_LE(line.size(), 100U) << line;
}

TEST(Reference, ThePageIsCurrent)
{
  const std::string path = CALOR_SOURCE_DIR "/docs/options.md";
  if (std::getenv("CALOR_UPDATE_DOCS")) std::ofstream(path) << option_reference();
  std::ostringstream page;
  page << std::ifstream(path).rdbuf();
  EXPECT_EQ(page.str(), option_reference()) << "run this test with CALOR_UPDATE_DOCS=1";
}

}  // namespace
}  // namespace calor
