#include "problem/idle_tables.hpp"

#include <algorithm>

#include "formula/graph.hpp"
#include "formula/table.hpp"
#include "petsc/error.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

/// Adds what `graph` looks `table` up by. Returns false where bounds would mislead: a comparison may keep the formula
/// from using what it has looked up, a switch or a sensor changes, and each rank knows only its part of a map.
bool add_arguments(const formula::Graph& graph, const Table& table, std::vector<Expression>& arguments)
{
  using formula::Node, formula::Op;
  for (const Node& node : graph) {
    if (node.table.get() != &table) continue;
    const auto guards = [&](const Node& other) {
      return (other.op == Op::less || other.op == Op::less_equal) && (other.variables & node.variables);
    };
    formula::Builder builder;
    const Expression argument(builder.finish(builder.insert(graph)[node.operands[0]]));
    if (std::ranges::any_of(graph, guards) || std::ranges::any_of(argument.graph(), [](const Node& one) {
          return one.map || one.op == Op::switch_state || one.op == Op::sensor;
        }))
      return false;
    if (!std::ranges::count(arguments, argument)) arguments.push_back(argument);
  }
  return true;
}

}  // namespace

IdleTables::IdleTables(const Problem& problem) : box_(bounding_box(problem.grid))
{
  // A restart may well go on after a table's end.
  if (problem.tables.empty() || (problem.analysis == Analysis::transient && !problem.output.restart.empty())) return;
  std::vector<Expression> formulas = formulas_of(problem, ~network_roles);
  // There T is a lumped node's, which see() is not told.
  for (const Expression& formula : formulas_of(problem, network_roles))
    formulas.push_back(formula.substitute(Variable::T, Expression::of_sensor(0)));
  for (const auto& named : problem.tables) {
    Suspect suspect{named.first, named.second->range()};
    const auto add = [&](const Expression& one) {
      return add_arguments(one.graph(), *named.second, suspect.arguments);
    };
    if (suspect.range.low < suspect.range.high && std::ranges::all_of(formulas, add) && !suspect.arguments.empty())
      suspects_.push_back(std::move(suspect));
  }
}

bool IdleTables::follows_temperature() const
{
  return std::ranges::any_of(suspects_, [](const Suspect& suspect) {
    return std::ranges::any_of(suspect.arguments, [](const Expression& one) { return one.depends_on(Variable::T); });
  });
}

void IdleTables::see(double time, const Interval& temperatures)
{
  for (Suspect& suspect : suspects_)
    for (const Expression& argument : suspect.arguments) {
      const Interval now = argument.bounds({box_[0], box_[1], box_[2], {0, time}, temperatures});
      suspect.seen = {std::min(suspect.seen.low, now.low), std::max(suspect.seen.high, now.high)};
    }
  std::erase_if(suspects_,
                [](const Suspect& one) { return one.seen.high >= one.range.low && one.seen.low <= one.range.high; });
}

std::vector<std::string> IdleTables::warnings() const
{
  std::vector<std::string> messages;
  messages.reserve(suspects_.size());
  for (const Suspect& one : suspects_)
    messages.push_back(text(one.label, " runs from ", one.range.low, " to ", one.range.high,
                            ", but was only looked up from ", one.seen.low, " to ", one.seen.high,
                            ", so it acted as a constant; check its unit"));
  return messages;
}

}  // namespace calor
