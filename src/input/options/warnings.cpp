// Warnings about cases that are legal, but probably not what was meant.
#include <algorithm>

#include "input/options/read.hpp"
#include "problem/formulas.hpp"

namespace calor::input {
namespace {

/// Textbooks hold faces at 1 or 100 over a start at 0. Colder rooms than this are not common in kelvin.
constexpr double far_in_kelvin = 150, far_in_celsius = 15;

void warn_of_start(Options& options, const Problem& problem)
{
  if (problem.analysis != Analysis::transient || problem.initial || options.given("restart")) return;
  if (std::ranges::any_of(problem.regions, [](const Region& region) { return region.initial.has_value(); })) return;
  const Bounds box = bounding_box(problem.grid);
  std::optional<Expression> nearest_to_zero;
  double distance = HUGE_VAL;
  for_each_formula(problem, temperature_roles, [&](const Expression& temperature, const FormulaUse&) {
    const Interval values = temperature.bounds({box[0], box[1], box[2], {}, {}});
    if (const double own = std::max(values.low, -values.high); own < distance) {
      distance = own;
      nearest_to_zero = temperature;
    }
  });
  const bool celsius = problem.kelvin_offset > 0;
  if (nearest_to_zero && distance >= (celsius ? far_in_celsius : far_in_kelvin))
    options.warnings.push_back(text("no -initial is given, so the run starts at 0 ", celsius ? "C" : "K", ", far from ",
                                    nearest_to_zero->label(), "; give -initial, even if it is 0"));
}

/// Whether a heading such as "Temp. [K]" or "t_s" names the temperature or the time.
bool names_variable(const std::string& heading, Variable variable)
{
  const std::string spelt = tidy(heading), word(spelt.begin(), std::ranges::find_if_not(spelt, is_letter));
  const auto has = [&](std::string_view part) { return lower(spelt).find(part) != spelt.npos; };
  if (variable == Variable::T) return word == "T" || has("temp") || has("kelvin") || has("celsius");
  return word == "t" || word == "s" || has("time") || has("sec") || has("hour") || has("minute") || has("day");
}

void warn_of_swapped_columns(Options& options)
{
  for (const Setting& setting : options.settings()) {
    if (!setting.is("table_NAME")) continue;
    const Variables arguments = options.scope().arguments_of(setting);
    if (arguments != only(Variable::T) && arguments != only(Variable::t)) continue;
    const Variable variable = arguments == only(Variable::T) ? Variable::T : Variable::t;
    const auto table = options.store().table(setting);
    const std::string value = lower(tidy(table->value_heading));
    const bool is_named = value.starts_with(variable == Variable::T ? "temp" : "time") ||
                          (tidy(table->value_heading).starts_with("xyztT"[int(variable)]) && !is_letter(value[1]));
    if (is_named && !names_variable(table->argument_heading, variable))
      options.warnings.push_back(text(setting.label(), " may have its columns swapped: the first, ",
                                      excerpt(table->argument_heading), ", is looked up by ", "xyztT"[int(variable)],
                                      ", and ", excerpt(table->value_heading), " is the value"));
  }
}

void warn_of_faces_around_part(Options& options, const Problem& problem)
{
  const auto surrounds = [](const Region& region) { return region.triangles && region.outside && region.is_void; };
  if (options.any_of("", {"domain", "grid_lines_x"}) || std::ranges::none_of(problem.regions, surrounds)) return;
  for (const Setting& setting : options.settings())
    if (key_of(setting.name).starts_with("bc_"))
      options.warnings.push_back(setting.label() +
                                 " is for a face of the domain, which lies a cell away from the part; "
                                 "give a -domain that ends on the part");
}

void warn_of_nodes(Options& options, const Problem& problem)
{
  std::ranges::copy(options.scope().hidden_nodes(), std::back_inserter(options.warnings));
  for (const LumpedNode& node : problem.nodes)
    if (const Setting* start = options.given("node_" + node.name + "_initial");
        start && node.capacity == 0 && problem.analysis == Analysis::transient)
      options.warnings.push_back(text(start->label(), " has no effect, because the node stores no heat; give it -node_",
                                      node.name, "_capacity"));
}

}  // namespace

void add_warnings(Options& options, const Problem& problem)
{
  warn_of_start(options, problem);
  warn_of_swapped_columns(options);
  warn_of_faces_around_part(options, problem);
  warn_of_nodes(options, problem);
}

}  // namespace calor::input
