#include "problem/idle_tables.hpp"

#include <algorithm>

#include "formula/graph.hpp"
#include "formula/table.hpp"
#include "petsc/error.hpp"

namespace calor {
namespace {

std::vector<Expression> formulas_of(const Problem& problem)
{
  std::vector<Expression> all{problem.source};
  const auto add = [&](std::initializer_list<std::optional<Expression>> formulas) {
    for (const auto& formula : formulas)
      if (formula) all.push_back(*formula);
  };
  const auto add_surface = [&](const Surface& surface) {
    add({surface.flux, surface.htc, surface.ambient, surface.emissivity});
  };
  add({problem.initial, problem.exact, problem.stop_when});
  for (const Material* material : materials_of(problem))
    for (int axis = 0; material && axis < 3; ++axis)
      add({material->conductivity[axis], material->cross_conductivity[axis], material->density,
           material->specific_heat});
  for (const Face& face : problem.faces) {
    add_surface(face);
    add({face.temperature});
  }
  for (const Region& region : problem.regions) {
    add_surface(region.exposed);
    add({region.where, region.source, region.flux, region.power, region.temperature, region.contact_resistance,
         region.initial});
  }
  for (const Switch& control : problem.switches) add({control.on, control.off});
  return all;
}

/// Adds what `graph` looks `table` up by. Returns false where bounds would mislead: a comparison may keep the formula
/// from using what it has looked up, a signal changes, and each rank knows only its part of a map.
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
    if (std::ranges::any_of(graph, guards) ||
        std::ranges::any_of(argument.graph(), [](const Node& one) { return one.map || one.signal; }))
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
  const std::vector<Expression> formulas = formulas_of(problem);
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
