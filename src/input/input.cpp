#include "input/input.hpp"

#include <filesystem>
#include <map>

#include "input/options/read.hpp"
#include "input/options/sources.hpp"
#include "input/options/words.hpp"

namespace calor {
namespace input {
namespace {

using std::filesystem::path;

/// No output may replace another, or a file that the case reads. A run may restart from its own output.
void check_paths(const Options& options, const path& folder)
{
  std::map<path, std::string> uses;
  const auto normal = [&](const path& file) { return (folder / file).lexically_normal(); };
  for (const std::string& file : options.settings().files) uses[normal(file)] = "the options";
  for (const Setting& setting : options.settings()) {
    if (setting.is("table_NAME")) uses[normal(setting.input_path())] = setting.label();
    if (setting.is("map_NAME")) uses[normal(map_file(setting).path)] = setting.label();
  }
  const auto claim = [&](const Setting& setting, const path& file) {
    const auto [use, is_new] = uses.emplace(normal(file), setting.label());
    if (!is_new) throw setting.fault("would overwrite ", file.string(), ", the file of ", use->second);
  };
  for (const char* name : {"output", "checkpoint", "history", "summary"})
    if (const Setting* setting = options.given(name)) claim(*setting, setting->value);
  if (const Setting* restart = options.given("restart"))
    for (const char* name : {"history", "summary"})
      if (const Setting* setting = options.given(name);
          setting && normal(setting->value) == normal(restart->input_path()))
        throw setting->fault("would overwrite the file of ", restart->label());
  if (const Setting* output = options.given("output")) {
    const std::string extension = lower(path(output->value).extension().string());
    if (extension == ".h5" || extension == ".hdf5") claim(*output, path(output->value).replace_extension(".xdmf"));
  }
}

std::string options_text(const Settings& settings, const path& folder)
{
  std::string lines;
  for (const Setting& setting : settings) {
    if (setting.meaning.group == Group::results) continue;
    std::string name = key_of(setting.name), value = setting.value;
    if (setting.meaning.option && setting.meaning.option->name.ends_with("NAME"))
      name = name.substr(0, name.find('_') + 1) + setting.meaning.subject;
    if (setting.is("table_NAME") || setting.is("map_NAME")) value = folder / setting.input_path();
    // A name that needs quotes has its dash inside them.
    lines += protect(name) == name && !name.ends_with(':') ? "-" + name : protect("-" + name);
    lines += value.empty() ? "\n" : " " + protect(value) + "\n";
  }
  return lines;
}

Problem read_problem(Options& options, const path& folder)
{
  Problem problem;
  problem.analysis = read_analysis(options);
  problem.grid = read_grid(options);
  options.scope().open(problem.grid, problem.analysis != Analysis::steady);
  read_physics(options, problem);
  read_scheme(options, problem);
  problem.probes = read_probes(options, problem.grid);
  read_run(options, problem);
  problem.maps = options.scope().maps();
  check_paths(options, folder);
  problem.options = options_text(options.settings(), folder);
  return problem;
}

Input interpret_and_warn(MPI_Comm comm, Settings settings, const Files& files)
{
  std::vector<std::string> warnings;
  Input input = interpret(std::move(settings), files, warnings);
  constexpr std::size_t most = 10;
  for (std::size_t n = 0; n < std::min(warnings.size(), most); ++n) warn(comm, warnings[n]);
  if (warnings.size() > most) warn(comm, text("and ", warnings.size() - most, " more warnings about the options"));
  return input;
}

}  // namespace

Input interpret(Settings settings, const Files& files, std::vector<std::string>& warnings)
{
  Input input;
  input.help = settings.find("help") != nullptr;
  input.version = settings.find("version") != nullptr;
  if (input.help || input.version) return input;

  Options options(std::move(settings), files);
  input.problem = read_problem(options, files.working_folder());
  input.petsc_options = read_petsc_options(options);
  std::map<std::string, std::string> choices;
  for (const PetscOption& option : input.petsc_options) choices[option.name] = option.value;
  input.problem.plan = make_plan(input.problem, Choices(std::move(choices)));
  input.petsc_arguments = {"-skip_petscrc"};  // they have been read
  for (const PetscOption& option : input.petsc_options) {
    if (option.name == "-skip_petscrc") continue;
    input.petsc_arguments.push_back(option.name);
    if (!option.value.empty()) input.petsc_arguments.push_back(option.value);
  }
  warnings = options.warnings;
  for (std::string& warning : options.scope().check_unused()) warnings.push_back(std::move(warning));
  return input;
}

}  // namespace input

Input read_input(MPI_Comm comm, std::span<const std::string> arguments)
{
  const input::Files files(comm);
  return input::interpret_and_warn(comm, input::gather(files, arguments), files);
}

Input read_input_text(MPI_Comm comm, std::string_view options)
{
  const input::Files files(comm);
  return input::interpret_and_warn(comm, input::gather_text(files, options), files);
}

}  // namespace calor
