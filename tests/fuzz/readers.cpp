// libFuzzer's entry to the readers; runs/fuzz builds it. Any input is either read or refused as bad input, and what is
// read keeps the promises that are checked here.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <iostream>

#include "formula/table.hpp"
#include "input/options/read.hpp"
#include "input/options/sources.hpp"

namespace calor::input {
namespace {

void require(bool holds, std::string_view promise)
{
  if (holds) return;
  std::cerr << "broken promise: " << promise << "\n";
  std::abort();
}

/// Nothing is read from the disk: every .csv file is one small table, and every other file holds `contents`.
class FalseFiles : public Files {
public:
  explicit FalseFiles(std::string contents = "") : Files(MPI_COMM_NULL), contents_(std::move(contents)) {}
  [[nodiscard]] std::string read(const std::string& path) const override
  {
    return path.ends_with(".csv") ? "0,1\n1,2\n1,3\n4,1\n" : contents_;
  }
  [[nodiscard]] MapLayout survey(const MapFile&) const override { return {.pixels = {3, 1, 1}}; }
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

void fuzz_table(const std::string& bytes)
{
  const Table table(bytes, "table");
  for (const double argument : {-1.0, 0.0, 2.5}) {
    Table::Cursor(table).value(argument);
    const Interval piece = table.piece_around(argument);
    require(piece.low <= argument && argument < piece.high, "a piece holds its argument");
  }
}

void fuzz_map(const std::string& bytes)
{
  if (bytes.find("\x89HDF") != bytes.npos) return;  // HDF5's own reader is not ours to fuzz
  static const std::string path = text("/proc/self/fd/", memfd_create("map", 0));
  std::ofstream(path, std::ios::binary) << bytes;
  const GridSettings grid{.dimension = 2, .domain = {{{0, 1}, {0, 1}}}, .periodic = {true}};
  Map map({path, ""}, survey_map({path, ""}), grid, "map");
  map.load({{{-0.1, 0.4}, {0.5, 1}}});
  require(std::isfinite(map({0.95, 1, 0})), "a loaded pixel is a number");
}

}  // namespace
}  // namespace calor::input

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
  using namespace calor::input;
  static const std::map<std::string, void (*)(const std::string&)> readers{
      {"options", fuzz_options}, {"arguments", fuzz_arguments}, {"yaml", fuzz_yaml},
      {"formula", fuzz_formula}, {"table", fuzz_table},         {"map", fuzz_map}};
  static const char* const chosen = std::getenv("CALOR_FUZZ_READER");
  try {
    readers.at(chosen ? chosen : "options")({data, data + size});
  } catch (const calor::Error& error) {
    require(error.status() == calor::Status::bad_input, "a refusal has the status of bad input");
  }
  return 0;
}
