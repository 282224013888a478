// Switches, -stop_when, and what the history and the sensitivities follow.
#include <algorithm>

#include "input/options/read.hpp"
#include "problem/formulas.hpp"

namespace calor::input {
namespace {

Switch read_switch(Options& options, const Setting& first)
{
  const std::string& name = first.meaning.subject;
  const std::string prefix = "switch_" + name + "_";
  const auto on = options.formula(prefix + "on"), off = options.formula(prefix + "off");
  if (!on || !off) throw first.fault("needs -", prefix, on ? "off" : "on", " too; 0 is a condition that never holds");
  const auto initial = options.integer(prefix + "initial");
  Switch result{name, *on, *off, {}};
  if (initial) result.initial = *initial == 1;
  return result;
}

/// The start of a switch may follow from the temperatures at the start, so they cannot follow from it.
void check_start_is_free(const Problem& problem)
{
  for (const Expression& start : formulas_of(problem, initial_role | exact_role))
    for (const int number : start.switches())
      throw bad_input(start.label(), " gives the start, and cannot depend on the switch ",
                      problem.switches[number].name);
}

/// The entry of `known` that `item` spells.
std::string listed(const Setting& setting, const std::string& item, const std::vector<std::string>& known,
                   std::string_view what)
{
  const auto found = std::ranges::find(known, key_of(item), key_of);
  if (found != known.end()) return *found;
  throw setting.fault("lists ", excerpt(item), ", which is not ", what,
                      known.empty() ? "" : "; the nearest is " + nearest(item, known));
}

std::vector<std::string> read_list(const Setting& setting, const std::vector<std::string>& known, std::string_view what)
{
  std::vector<std::string> entries;
  for (const std::string& item : items_of(setting, setting.value)) {
    const std::string entry = listed(setting, item, known, what);
    if (std::ranges::count(entries, entry)) throw setting.fault("lists ", entry, " twice");
    entries.push_back(entry);
  }
  return entries;
}

}  // namespace

void read_control(Options& options, Problem& problem)
{
  for (const Setting* first : options.scope().switches()) problem.switches.push_back(read_switch(options, *first));
  check_start_is_free(problem);
  problem.stop_when = options.formula("stop_when");
}

std::vector<std::string> read_history_regions(Options& options, const Problem& problem)
{
  const Setting* setting = options.given("history_regions");
  if (!setting) return {};
  if (!options.given("history") && !options.store().keeps_results()) throw setting->fault("needs -history");
  std::vector<std::string> solids;
  for (const Region& region : problem.regions)
    if (!region.is_void) solids.push_back(region.name);
  if (key_of(setting->value) != "all") return read_list(*setting, solids, "a solid region");
  if (solids.empty()) throw setting->fault("has nothing to follow: -regions lists no solid");
  return solids;
}

std::vector<std::string> read_sensitivity_keys(const Options& options, const Problem& problem)
{
  const Setting* setting = options.given("sensitivity");
  if (!setting) return {};
  std::vector<std::string> keys{"energy.source", "energy.stored"};
  const auto add_statistics = [&](const std::string& of) {
    for (const char* statistic : {".mean", ".min", ".max"}) keys.push_back(of + statistic);
  };
  add_statistics("temperature");
  for (const Probe& probe : problem.probes) keys.push_back("probes." + probe.name);
  for (const LumpedNode& node : problem.nodes) keys.push_back("nodes." + node.name);
  for (const NetworkLink& link : problem.links) keys.push_back("links." + link.name);
  for (int face = 0; face < 6; ++face)
    if (absence_of(face, problem.grid).empty()) keys.push_back(text("heat_flow.", face_names[face]));
  for (const Region& region : problem.regions) {
    if (!region.is_void) add_statistics("regions." + region.name);
    if (region.is_void || region.temperature) keys.push_back("heat_flow." + region.name);
  }
  return read_list(*setting, keys, "a probe, a heat flow, a node, a link, or a mean, min or max of this case");
}

}  // namespace calor::input
