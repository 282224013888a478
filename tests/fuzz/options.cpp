// Fuzzes the readers of options and formulas.
#include <array>

#include "fuzzing.hpp"
#include "input/options/read.hpp"
#include "input/options/sources.hpp"

namespace calor::input {
namespace {

/// Nothing is read from the disk: every .csv file is one small table, and every other file holds `contents`.
class FalseFiles : public Files {
public:
  explicit FalseFiles(std::string contents = "") : Files(MPI_COMM_NULL), contents_(std::move(contents)) {}
  [[nodiscard]] std::string read(const std::string& path) const override
  {
    return path.ends_with(".csv") ? "0,1\n1,2\n1,3\n4,1\n" : contents_;
  }
  [[nodiscard]] MapLayout survey(const MapFile&) const override { return {.pixels = {3, 1, 1}}; }
  [[nodiscard]] Triangles triangles(const std::string&, double, const Position&,
                                    std::vector<std::string>&) const override
  {
    return {{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
            {{{0, 1, 2}, 0}, {{0, 1, 3}, 0}, {{0, 2, 3}, 0}, {{1, 2, 3}, 0}},
            {{{0, 1}, {0, 1}, {0, 1}}}};
  }
  [[nodiscard]] bool exists(const std::string&) const override { return false; }
  [[nodiscard]] std::string environment(const std::string&) const override { return ""; }
  [[nodiscard]] std::string working_folder() const override { return "/case"; }

private:
  std::string contents_;
};

Problem problem_of(const std::vector<std::string>& arguments, const std::string& file = "")
{
  const FalseFiles files(file);
  std::vector<std::string> warnings;
  return interpret(gather(files, arguments), files, warnings).problem;
}

void check_round_trip(const Problem& problem)
{
  if (problem.options.empty()) return;
  try {
    const Problem again = problem_of({"-options_file", "case"}, problem.options);
    require(again.grid.nodes == problem.grid.nodes && again.regions.size() == problem.regions.size() &&
                again.probes.size() == problem.probes.size() &&
                again.source.graph().size() == problem.source.graph().size(),
            "the options text gives the same problem");
  } catch (const Error& error) {
    require(false, text("the options text can be read: ", error.what(), "\n", problem.options));
  }
}

void fuzz_options(const std::string& bytes) { check_round_trip(problem_of({"-options_file", "case"}, bytes)); }

void fuzz_yaml(const std::string& bytes) { check_round_trip(problem_of({"-options_file", "case.yaml"}, bytes)); }

void fuzz_arguments(const std::string& bytes)
{
  std::vector<std::string> arguments;
  std::istringstream lines(bytes);
  for (std::string line; std::getline(lines, line);) arguments.emplace_back(line.c_str());
  check_round_trip(problem_of(arguments));
}

void fuzz_formula(const std::string& bytes)
{
  const Expression formula =
      problem_of({"-grid=3,3,3", "-ts_max_time=1", "-param_a=2", "-table_k=k.csv", "-source=" + bytes}).source;
  const std::array column{-1.0, 0.0, 0.5, 1e300};
  std::array<double, column.size()> values{};
  for (const Expression& each : {formula, formula.derivative(Variable::x), formula.substitute(Variable::T, formula)})
    each.try_evaluate({column.size(), {{{column.data()}, {}, {column.data()}}}, 1, {column.data()}}, values.data());
  require(formula.next_break(Variable::t, 1) > 1, "the next break lies ahead");
}

}  // namespace
}  // namespace calor::input

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
  using namespace calor::input;
  return fuzz(
      {{"options", fuzz_options}, {"arguments", fuzz_arguments}, {"yaml", fuzz_yaml}, {"formula", fuzz_formula}},
      {data, data + size});
}
