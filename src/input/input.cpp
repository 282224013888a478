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

/// What the value of a -table_NAME or a -map_NAME is where the data came as arrays.
constexpr const char* in_memory = "<array>";

/// The file that an option of the case reads; empty if there is none.
std::string file_read_by(const Setting& setting)
{
  if (setting.value == in_memory) return "";
  if (setting.is("table_NAME")) return input_path(setting.origin.folder, parse_table_file(setting.value).path);
  if (setting.is("map_NAME")) return input_path(setting.origin.folder, parse_map_file(setting.value).path);
  return setting.is("region_NAME_stl") ? setting.input_path() : "";
}

/// No output may replace another, or a file that the case reads. A run may restart from its own output.
void check_paths(const Options& options, const path& folder)
{
  std::map<path, std::string> uses;
  const auto normal = [&](const path& file) { return (folder / file).lexically_normal(); };
  for (const std::string& file : options.settings().files) uses[normal(file)] = "the options";
  for (const Setting& setting : options.settings())
    if (const std::string file = file_read_by(setting); !file.empty()) uses[normal(file)] = setting.label();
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
    if (const std::string file = file_read_by(setting); !file.empty()) {
      const std::string part = setting.is("table_NAME") ? parse_table_file(value).column
                               : setting.is("map_NAME") ? parse_map_file(value).part
                                                        : "";
      value = (folder / file).string() + (part.empty() ? "" : ":" + part);
    }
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
  read_control(options, problem);
  read_effective(options, problem);
  check_feedback(problem);
  read_run(options, problem);
  options.scope().list_names(problem);
  check_paths(options, folder);
  problem.options = options_text(options.settings(), folder);
  return problem;
}

Input read_case(Options& options)
{
  Input input;
  input.problem = read_problem(options, options.store().working_folder());
  input.petsc_options = read_petsc_options(options);
  std::map<std::string, std::string>& choices = input.problem.petsc_options;
  for (const PetscOption& option : input.petsc_options) choices[option.name] = option.value;
  input.problem.plan = make_plan(input.problem, Choices(choices));
  // PETSc 3.25 has renamed this one, and complains of the old name.
  if (input.problem.plan.claimed.contains("-ts_dt"))
    std::erase_if(input.petsc_options, [](const PetscOption& option) { return option.name == "-ts_dt"; });
  input.petsc_arguments = {"-skip_petscrc"};  // they have been read
  for (const PetscOption& option : input.petsc_options) {
    if (option.name == "-skip_petscrc") continue;
    input.petsc_arguments.push_back(option.name);
    if (!option.value.empty()) input.petsc_arguments.push_back(option.value);
  }
  return input;
}

/// All that is needed to read a case again.
struct Recipe {
  Settings settings;
  Store store;

  void change(const Parameters& parameters, const Arrays& arrays)
  {
    for (const auto& [name, value] : parameters) settings.set("param_" + name, to_text(value));
    for (const auto& table : arrays.tables) settings.set("table_" + table.first, in_memory);
    for (const auto& map : arrays.maps) settings.set("map_" + map.first, in_memory);
    store.provide(arrays);
  }

  void require(const std::string& kind, const std::string& name) const
  {
    if (settings.find(kind + "_" + name)) return;
    std::vector<std::string> names;
    for (const Setting& setting : settings)
      if (setting.is(kind + "_NAME")) names.push_back(setting.meaning.subject);
    throw bad_input("the case has no -", kind, "_", name,
                    names.empty() ? "" : "; the nearest is " + nearest(name, names));
  }
};

void allow_changes(Input& input, Options& options)
{
  options.store().close();
  const auto kept = std::make_shared<const Recipe>(Recipe{options.settings(), options.store()});
  input.changed = [kept](const Parameters& parameters, const Arrays& arrays) {
    for (const auto& parameter : parameters) kept->require("param", parameter.first);
    for (const auto& table : arrays.tables) kept->require("table", table.first);
    for (const auto& map : arrays.maps) kept->require("map", map.first);
    Recipe recipe = *kept;
    recipe.change(parameters, arrays);
    Options again(std::move(recipe.settings), std::move(recipe.store));
    Input result = read_case(again);
    allow_changes(result, again);
    return result;
  };
  input.problem.with_parameters = [changed = input.changed](const Parameters& parameters) {
    return changed(parameters, {}).problem;
  };
}

Input interpret_and_warn(MPI_Comm comm, Settings settings, const Files& files, const Arrays& arrays = {})
{
  std::vector<std::string> warnings;
  Input input = interpret(std::move(settings), files, warnings, arrays);
  constexpr std::size_t most = 10;
  for (std::size_t n = 0; n < std::min(warnings.size(), most); ++n) warn(comm, warnings[n]);
  if (warnings.size() > most) warn(comm, text("and ", warnings.size() - most, " more warnings about the options"));
  return input;
}

}  // namespace

Input interpret(Settings settings, const Files& files, std::vector<std::string>& warnings, const Arrays& arrays)
{
  Input input;
  input.help = settings.find("help") != nullptr;
  input.version = settings.find("version") != nullptr;
  if (input.help || input.version) return input;

  Recipe recipe{std::move(settings), Store(files)};
  recipe.change({}, arrays);
  Options options(std::move(recipe.settings), std::move(recipe.store));
  input = read_case(options);
  add_warnings(options, input.problem);
  warnings = options.warnings;
  for (std::string& warning : options.scope().check_unused()) warnings.push_back(std::move(warning));
  allow_changes(input, options);
  return input;
}

}  // namespace input

Input read_input(MPI_Comm comm, std::span<const std::string> arguments)
{
  const input::Files files(comm);
  return input::interpret_and_warn(comm, input::gather(files, arguments), files);
}

Input read_input_text(MPI_Comm comm, std::string_view options) { return read_input_text(comm, options, {}, {}); }

Input read_input_text(MPI_Comm comm, std::string_view options,
                      std::span<const std::pair<std::string, std::string>> more, const Arrays& arrays)
{
  const input::Files files(comm);
  return input::interpret_and_warn(comm, input::gather_text(files, options, more), files, arrays);
}

}  // namespace calor
