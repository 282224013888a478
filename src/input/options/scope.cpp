#include "input/options/scope.hpp"

#include <algorithm>
#include <utility>

namespace calor::input {
namespace {

std::string name_of(const Setting& setting) { return lower(setting.meaning.subject); }

bool belongs_to(const Setting& setting, std::string_view family)
{
  return setting.meaning.option && setting.meaning.option->name.starts_with(family);
}

bool is_switch(const Setting& setting) { return belongs_to(setting, "switch_"); }

/// The place among `settings` of the one for that switch, node or probe.
std::optional<int> number_of(const std::vector<const Setting*>& settings, std::string_view name)
{
  const auto found =
      std::ranges::find(settings, key_of(name), [](const Setting* one) { return key_of(one->meaning.subject); });
  return found == settings.end() ? std::nullopt : std::optional(int(found - settings.begin()));
}

std::optional<Variable> variable_named(const std::string& name)
{
  const std::size_t place = std::string_view("xyztTXYZ").find(name);
  if (name.size() != 1 || place == name.npos) return {};
  return Variable(place % 5);
}

}  // namespace

Scope::Scope(const Settings& settings, Store& store) : settings_(settings), store_(store)
{
  for (const Setting& setting : settings)
    if (setting.is("param_NAME") || setting.is("table_NAME") || setting.is("map_NAME") || is_switch(setting))
      define(setting);
  for (const Setting& setting : settings)
    for (const auto& [family, list] : {std::pair("switch_", &switches_), {"node_", &nodes_}, {"probe_", &probes_}})
      if (belongs_to(setting, family) && !number_of(*list, setting.meaning.subject)) list->push_back(&setting);
  // In a file, "-source q -pc_loss" would otherwise lose its second term to PETSc.
  for (const Setting& setting : settings)
    if (!setting.meaning.option && setting.value.empty() && definitions_.contains(lower(setting.name)))
      throw setting.fault("may be an option or a minus and your own name; put the formula in quotes");
  for (const Setting& setting : settings)
    if (setting.is("param_NAME")) parameter(setting);
}

void Scope::define(const Setting& setting)
{
  const std::string name = name_of(setting);
  if (is_digit(name[0]) || !std::ranges::all_of(name, formula::is_in_name) || tidy(name) != name)
    throw setting.fault("needs a name of letters, digits and _ that does not start with a digit");
  if (variable_named(name) || name == "pi") throw setting.fault("needs another name: x, y, z, t, T and pi are taken");
  const auto [entry, is_new] = definitions_.emplace(name, &setting);
  if (!is_new && !(is_switch(setting) && is_switch(*entry->second)))
    throw setting.fault("and ", entry->second->label(), " define the same name");
}

void Scope::open(const GridSettings& grid, bool has_time)
{
  grid_ = grid;
  has_time_ = has_time;
}

Graph Scope::parse(std::string_view formula, Variables allowed, bool is_condition)
{
  Context outer = std::exchange(context_, {allowed, is_condition});
  Graph graph = formula::parse_formula(formula, *this);
  context_ = std::move(outer);
  for (const formula::Node& node : graph)
    if (node.table) arguments_[node.table.get()] |= node.variables;
  return graph;
}

double Scope::constant(std::string_view formula)
{
  const double value = parse(formula, 0).back().value;
  if (!std::isfinite(value))
    throw Fault(excerpt(formula), std::isnan(value) ? " is not a number (NaN)" : " is infinite");
  return value;
}

/// A probe may share its name with anything else. That matters only where a condition could mean either.
const Setting* Scope::probe_meant_by(const std::string& name) const
{
  const Setting* probe = context_.is_condition ? settings_.find("probe_" + name) : nullptr;
  if (!probe) return nullptr;
  if (name == "t" && probe->meaning.subject != "t") return nullptr;
  if (name == "t") throw Fault("t could mean the time or ", probe->label(), "; rename the probe");
  const auto other = definitions_.find(lower(name));
  if (other != definitions_.end() && (other->second->is("param_NAME") || is_switch(*other->second)))
    throw Fault(name, " could mean ", probe->label(), " or ", other->second->label(), "; rename one");
  return probe;
}

/// A node gives way to all else of its name. A condition must be clear, as it must about a probe.
void Scope::check_hidden_node(const std::string& name)
{
  const int node = node_named(name).value_or(-1);
  if (node < 0 || !(context_.allowed & only(Variable::sensor))) return;
  const auto other = definitions_.find(lower(name));
  if (other == definitions_.end() && !(variable_named(name) && nodes_[node]->meaning.subject == name)) return;
  const std::string meaning = other == definitions_.end() ? "the variable " + name : other->second->label();
  if (context_.is_condition) throw Fault(name, " could mean ", nodes_[node]->label(), " or ", meaning, "; rename one");
  hidden_nodes_.insert(
      text("in formulas, ", name, " means ", meaning, " and not the node; rename one to read the node"));
}

Term Scope::value(Builder& builder, const std::string& name)
{
  check_hidden_node(name);
  if (probe_meant_by(name)) return sensor(builder, name);
  if (const auto named = variable_named(name)) return variable(builder, *named);
  const auto found = definitions_.find(lower(name));
  if (found == definitions_.end()) return sensor(builder, name);
  const Setting& setting = *found->second;
  check_spelling(name, setting);
  used_.insert(found->first);
  if (setting.is("param_NAME")) return builder.constant(parameter(setting));
  if (setting.is("table_NAME")) throw Fault("the table ", name, " needs an argument, as in ", name, "(T)");
  if (is_switch(setting)) {
    if (!(context_.allowed & only(Variable::t))) throw Fault("cannot depend on t, as the switch ", name, " does");
    return builder.switch_state(number_of(switches_, name).value());
  }
  if (!(context_.allowed & of_position)) throw Fault("cannot depend on position, as the map ", name, " does");
  return builder.look_up(store_.map(setting, grid_));
}

std::optional<int> Scope::node_named(std::string_view name) const { return number_of(nodes_, name); }

/// A held node stands for its own formula, so that its jumps in time are seen wherever it is read.
Term Scope::sensor(Builder& builder, const std::string& name)
{
  const std::optional<int> node = node_named(name), probe = number_of(probes_, name);
  if (!node && !probe) throw unknown(name);
  if (!(context_.allowed & only(Variable::sensor)))
    throw Fault("cannot read the ", node ? "node " : "probe ", name, ": only loads, links and conditions can");
  if (node && probe)
    throw Fault(name, " could mean ", probes_[*probe]->label(), " or ", nodes_[*node]->label(), "; rename one");
  if (probe) return builder.sensor(int(nodes_.size()) + *probe);
  const Setting* held = settings_.find("node_" + name + "_temperature");
  if (!held) return builder.sensor(*node);
  return builder.insert(held->blame([&] { return parse(held->value, held->meaning.option->variables); })).back();
}

Term Scope::variable(Builder& builder, Variable variable) const
{
  const char name = "xyztT"[int(variable)];
  if (!context_.allowed) throw Fault("must be a constant, and cannot depend on ", name);
  if (!(context_.allowed & only(variable))) throw Fault("cannot depend on ", name);
  if (variable == Variable::t && !has_time_)
    throw Fault("depends on the time t, but the run is steady: give -ts_max_time, or write T for the temperature");
  if ((only(variable) & of_position) && int(variable) >= grid_.dimension)
    throw Fault("depends on ", name, ", but the grid is ", grid_.dimension, "D",
                grid_.coordinates == Coordinates::cylindrical ? " (x is the radius, and y runs along the axis)" : "");
  return builder.variable(variable);
}

/// Letter case does not count in the user's names, which is a trap where R and r are meant to differ.
void Scope::check_spelling(const std::string& name, const Setting& setting)
{
  if (name == "r" && setting.meaning.subject == "R" && grid_.coordinates != Coordinates::cartesian)
    throw Fault("r would mean ", setting.label(), "; the radius is x");
  const std::string& first = context_.spellings.try_emplace(lower(name), name).first->second;
  if (first != name) throw Fault(first, " and ", name, " would both mean ", setting.label(), "; spell it one way");
}

Fault Scope::unknown(const std::string& name) const
{
  std::vector<std::string> known;
  for (const auto& entry : definitions_) known.push_back(entry.second->meaning.subject);
  for (const std::vector<const Setting*>* sensors : {&nodes_, &probes_})
    for (const Setting* setting : *sensors)
      if (context_.allowed & only(Variable::sensor)) known.push_back(setting->meaning.subject);
  known.insert(known.end(), {"x", "y", "z", "t", "T", "pi"});
  const std::string likely = nearest(name, known);
  std::string hint = text("define it with -param_", name, context_.is_condition ? " or -probe_" + name : "");
  if (name == "r") hint = "the radius is x";
  else if (name == "e") hint = "write exp(1)";
  else if (lower(name) == "nan" || lower(name) == "inf" || lower(name) == "infinity") hint = "a value must be finite";
  else if (name.size() > 1 && edit_distance(lower(name), lower(likely)) < std::min<int>(3, int(name.size())))
    hint = text("did you mean ", likely, "?");
  else if (const std::string option = nearest_option(name); name.size() > 4 && edit_distance(name, option) <= 2)
    hint = text("did you mean the option -", option, "?");
  return Fault("the name ", excerpt(name), " is unknown; ", hint);
}

double Scope::parameter(const Setting& setting)
{
  const auto [entry, is_new] = parameters_.try_emplace(name_of(setting));
  std::optional<double>& value = entry->second;
  if (is_new) value = setting.blame([&] { return constant(setting.value); });
  if (!value) throw setting.fault("is defined in terms of itself");
  return *value;
}

std::shared_ptr<const Table> Scope::table(const std::string& name)
{
  const auto found = definitions_.find(lower(name));
  if (found == definitions_.end() || !found->second->is("table_NAME")) return nullptr;
  used_.insert(found->first);
  const auto titled = store_.table(*found->second);
  return {titled, &titled->table};
}

const Setting& Scope::map_named_by(const Setting& setting)
{
  const std::string name = tidy(setting.value);
  const auto found = definitions_.find(lower(name));
  if (found == definitions_.end() || !found->second->is("map_NAME"))
    throw setting.fault("takes the name of a map, and ", excerpt(name), " is none; give -map_NAME FILE and -",
                        setting.name, " NAME");
  used_.insert(found->first);
  return *found->second;
}

Variables Scope::arguments_of(const Setting& table)
{
  return used_.contains(name_of(table)) ? arguments_[&store_.table(table)->table] : 0;
}

std::vector<std::string> Scope::names_of(std::string_view option) const
{
  std::vector<std::string> names;
  for (const auto& entry : definitions_)
    if (entry.second->is(option)) names.push_back(entry.second->meaning.subject);
  return names;
}

void Scope::list_names(Problem& problem)
{
  for (const Setting& setting : settings_) {
    if (setting.is("param_NAME")) problem.parameters.emplace_back(setting.meaning.subject, parameter(setting));
    if (!used_.contains(name_of(setting))) continue;
    if (setting.is("map_NAME")) {
      const Setting* voxels = settings_.find("voxels");
      const bool leads = voxels && &map_named_by(*voxels) == &setting;  // the output takes the first for the phases
      problem.maps.insert(leads ? problem.maps.begin() : problem.maps.end(), store_.map(setting, grid_));
    }
    if (setting.is("table_NAME")) problem.tables.emplace_back(setting.label(), table(name_of(setting)));
  }
}

/// An unused name on the command line that is nearly one of a file's was meant to replace it.
void Scope::refuse_misspelt_override(const Setting& unused) const
{
  if (unused.origin.line > 0 || unused.origin.is_standing) return;
  for (const std::string& name : used_) {
    const Setting& used = *definitions_.at(name);
    if (used.origin.line > 0 && used.meaning.option == unused.meaning.option &&
        edit_distance(name, name_of(unused)) <= 2)
      throw unused.fault("has no effect: no formula uses ", unused.meaning.subject, "; the nearest is ", used.label());
  }
}

std::vector<std::string> Scope::check_unused()
{
  std::vector<std::string> warnings;
  for (const auto& [name, setting] : definitions_) {
    if (used_.contains(name) || is_switch(*setting)) continue;  // a switch may serve only to note times
    refuse_misspelt_override(*setting);
    if (setting->is("map_NAME")) store_.map(*setting, grid_);
    else table(name);
    warnings.push_back(setting->label() + " has no effect: no formula uses " + setting->meaning.subject);
  }
  return warnings;
}

}  // namespace calor::input
