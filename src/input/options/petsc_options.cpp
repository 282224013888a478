// The options that calor hands on to PETSc and SLEPc.
#include <petscsys.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "input/limits.hpp"
#include "input/options/read.hpp"

namespace calor {
namespace input {
namespace {

/// A value of unknown kind is changed only if it is a list of numbers that PETSc would misread.
std::string plain_value(const std::string& value)
{
  const std::string tidied = tidy(value);
  std::string list;
  for (const std::string_view item : split(tidied, ',')) {
    const auto number = to_number(item);
    if (!number) return value;
    list +=
        (list.empty() ? "" : ",") + (item.find_first_of("eEdD") == item.npos ? std::string(item) : to_text(*number));
  }
  return list;
}

std::string value_for_petsc(Options& options, const Setting& setting)
{
  const Kind kind = setting.meaning.option ? setting.meaning.option->kind : Kind::verbatim;
  if (kind == Kind::verbatim) return plain_value(setting.value);
  std::string word = lower(tidy(setting.value));
  if (kind == Kind::choice || kind == Kind::flag) return word;
  if (is_petsc_constant(setting)) return tidy(setting.value);
  if (kind == Kind::real) return to_text(options.real(setting.name).value());
  const std::int64_t value = options.integer(setting.name).value();
  constexpr std::int64_t most = std::numeric_limits<PetscInt>::max();
  if (std::abs(value) > most) throw setting.fault("is too large: PETSc's integers end at ", most);
  return std::to_string(value);
}

/// Whether a monitor or viewer is given true or false, which PETSc would take for the name of a file.
bool is_switched_viewer(const Setting& setting)
{
  const std::string key = key_of(setting.name), word = lower(tidy(setting.value));
  const auto has = [&](std::string_view part) { return key.find(part) != key.npos; };
  static const std::set<std::string> switches{"true", "false", "yes", "no", "on", "off"};
  return (has("_monitor") || has("_view") || has("_converged_reason")) && switches.contains(word);
}

/// What to say of an option that nothing has used.
std::string advice_on_unused(const std::string& name, Analysis analysis)
{
  if (name.starts_with("ts_") && analysis != Analysis::transient)
    return ": only a transient run, which ends at -ts_max_time or -ts_max_steps, takes time steps";
  if (name.starts_with("eps_") && analysis != Analysis::modes && analysis != Analysis::spectrum)
    return ": it needs -analysis modes or -analysis spectrum";
  if (meaning_of(name).option) return ": it does not apply to this run's solvers";
  const std::string likely = nearest_option(name);
  const bool is_near = edit_distance(name, likely) <= 2 && meaning_of(likely).subject.empty();
  return is_near ? "; the nearest common option is -" + likely : ": it is misspelt, or does not apply to this run";
}

}  // namespace

bool is_petsc_constant(const Setting& setting)
{
  static const std::set<std::string> words{"default", "decide", "determine", "current", "unlimited", "inf", "infinity"};
  const std::string word = lower(tidy(setting.value));
  return words.contains(word.starts_with("petsc_") ? word.substr(6) : word);
}

std::vector<PetscOption> read_petsc_options(Options& options)
{
  std::vector<PetscOption> result;
  for (const Setting& setting : options.settings()) {
    if (setting.meaning.is_calors()) continue;
    const bool is_switch = is_switched_viewer(setting);
    if (is_switch && !setting.is_on()) continue;
    if (result.size() == limits::petsc_options)
      throw setting.fault("is one too many: PETSc takes at most ", limits::petsc_options, " options");
    result.push_back(
        {"-" + key_of(setting.name), is_switch ? "" : value_for_petsc(options, setting), setting.origin.place()});
  }
  return result;
}

}  // namespace input

HiddenEnvironment::HiddenEnvironment()
{
  for (const char* name : {"PETSC_OPTIONS", "PETSC_OPTIONS_YAML"})
    if (const char* value = std::getenv(name)) {
      saved_.emplace_back(name, value);
      unsetenv(name);
    }
}

HiddenEnvironment::~HiddenEnvironment()
{
  for (const auto& [name, value] : saved_) setenv(name.c_str(), value.c_str(), 1);
}

void insert_petsc_options(const Input& input)
{
  for (const PetscOption& option : input.petsc_options)
    check(PetscOptionsSetValue(nullptr, option.name.c_str(), option.value.empty() ? nullptr : option.value.c_str()));
}

void warn_of_unused_options(MPI_Comm comm, const Input& input)
{
  // PETSc reads these only as it finishes.
  static const std::set<std::string> late{"-log_view",    "-options_left", "-options_view",
                                          "-memory_view", "-citations",    "-malloc_dump",
                                          "-malloc_view", "-objects_dump", "-get_total_flops"};
  for (const std::string& name : input.problem.plan.claimed) {
    PetscBool is_set = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &is_set));  // marks it as used
  }
  for (const PetscOption& option : input.petsc_options) {
    const std::string name = option.name.substr(1);
    PetscBool used = PETSC_FALSE;
    check(PetscOptionsUsed(nullptr, name.c_str(), &used));
    if (used || late.contains(option.name)) continue;
    warn(comm, text(option.name, " (", option.origin, ") was not used",
                    input::advice_on_unused(name, input.problem.analysis)));
  }
}

}  // namespace calor
