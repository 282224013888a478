// Lumped nodes, the links between them, and the formulas that read nodes and probes.
#include <algorithm>

#include "input/options/read.hpp"
#include "problem/formulas.hpp"

namespace calor::input {
namespace {

LumpedNode read_node(Options& options, const std::string& name, const Problem& problem)
{
  const std::string prefix = "node_" + name + "_";
  LumpedNode node{name, options.real(prefix + "capacity").value_or(0), options.formula(prefix + "power"),
                  options.formula(prefix + "initial"), options.formula(prefix + "temperature")};
  const Setting *held = options.given(prefix + "temperature"), *capacity = options.given(prefix + "capacity");
  refuse_both(options.given(prefix + "power"), held, "heat does not change a held temperature");
  refuse_both(node.capacity > 0 ? capacity : nullptr, held, "a held node stores nothing");
  refuse_both(options.given(prefix + "initial"), held, "a held node starts as it is held");
  if (held || node.initial || !problem.initial) return node;
  if (!problem.initial->depends_on_position()) node.initial = problem.initial;
  else if (node.capacity > 0 && problem.analysis == Analysis::transient && !options.given("restart"))
    throw capacity->fault("needs -", prefix, "initial, because ", problem.initial->label(), " depends on position");
  return node;
}

NetworkLink read_link(Options& options, const Setting& setting)
{
  const std::vector<std::string> ends = items_of(setting, setting.value);
  if (ends.size() != 2) throw setting.fault("needs the names of two nodes, as in -", setting.name, " chip,lid");
  const std::string& name = setting.meaning.subject;
  const std::optional<Expression> conductance = options.formula("link_" + name + "_conductance");
  if (!conductance) throw setting.fault("needs -link_", name, "_conductance");
  NetworkLink link{
      name, {read_node_name(options, setting, ends[0]), read_node_name(options, setting, ends[1])}, *conductance};
  if (link.ends[0] == link.ends[1]) throw setting.fault("joins the node ", ends[0], " to itself");
  return link;
}

/// Whether the formula jumps as that sensor changes.
bool jumps_with_sensor(const Expression& formula, int sensor)
{
  return formula.substitute(Variable::T, Expression::of(Variable::t))
      .substitute_sensor(sensor, Expression::of(Variable::T))
      .jumps_with(Variable::T);
}

}  // namespace

int read_node_name(Options& options, const Setting& setting, const std::string& name)
{
  if (const std::optional<int> number = options.scope().node_named(name)) return *number;
  std::vector<std::string> known;
  for (const Setting* node : options.scope().nodes()) known.push_back(node->meaning.subject);
  throw setting.fault("names the node ", excerpt(name), ", which is not declared",
                      known.empty() ? "" : "; the nearest is " + nearest(name, known), ". Any -node_", tidy(name),
                      "_ option declares it, such as -node_", tidy(name), "_capacity 0");
}

void read_network(Options& options, Problem& problem)
{
  for (const Setting* first : options.scope().nodes())
    problem.nodes.push_back(read_node(options, first->meaning.subject, problem));
  for (const Setting& setting : options.settings()) {
    const std::string link = "link_" + setting.meaning.subject;
    if (setting.is("link_NAME_conductance") && !options.given(link))
      throw setting.fault("needs -", link, " a,b, which names the two nodes that it joins");
  }
  for (const Setting& setting : options.settings())
    if (setting.is("link_NAME")) problem.links.push_back(read_link(options, setting));
}

void check_feedback(const Problem& problem)
{
  for_each_formula(problem, load_roles | network_roles, [](const Expression& formula, const FormulaUse& use) {
    const auto jumps = [&](int sensor) { return jumps_with_sensor(formula, sensor); };
    if (std::ranges::any_of(formula.sensors(), jumps) || (use.role & network_roles && formula.jumps_with(Variable::T)))
      throw bad_input(formula.label(),
                      " jumps with the temperature of a node or a probe, so it would flip to and fro without end. Use "
                      "a switch (-switch_NAME_on and _off), or spread the jump over a range with min and max");
  });
}

}  // namespace calor::input
