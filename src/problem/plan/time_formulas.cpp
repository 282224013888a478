#include "problem/plan/time_formulas.hpp"

#include <algorithm>
#include <cmath>

#include "formula/table.hpp"
#include "problem/problem.hpp"

namespace calor {

std::vector<TimedFormula> formulas_of_time(const Problem& problem)
{
  std::vector<TimedFormula> formulas;
  const auto add = [&](const std::optional<Expression>& given, const Bounds& extent) {
    if (given && given->depends_on(Variable::t)) formulas.push_back({*given, extent});
  };
  const auto add_surface = [&](const Surface& surface, const Bounds& extent) {
    for (const auto& part : {surface.flux, surface.htc, surface.ambient, surface.emissivity}) add(part, extent);
  };
  const Bounds domain = bounding_box(problem.grid);
  if (!problem.derive_source) add(problem.source, domain);
  for (const Material* material : materials_of(problem)) {
    if (!material) continue;
    if (problem.derive_source) add(manufactured_source(problem, *material), domain);
    for (const auto& tensor : {material->conductivity, material->cross_conductivity})
      for (const Expression& component : tensor) add(component, domain);
  }
  for (int face = 0; face < 2 * problem.grid.dimension; ++face) {
    Bounds extent = domain;
    Interval& across = extent[face / 2];
    if (face >= 2 || problem.grid.lattice == Lattice::square)
      (face % 2 ? across.low : across.high) = face % 2 ? across.high : across.low;
    add(problem.faces[face].temperature, extent);
    add_surface(problem.faces[face], extent);
  }
  for (const Region& region : problem.regions) {
    const Bounds extent = region.outside ? domain : region.box.value_or(domain);
    for (const auto& part : {region.source, region.flux, region.power, region.temperature, region.contact_resistance})
      add(part, extent);
    add_surface(region.exposed, extent);
  }
  return formulas;
}

std::vector<bool> stepwise_nodes(const formula::Graph& graph)
{
  using formula::Op;
  std::vector<bool> stepwise;
  for (const formula::Node& node : graph) {
    const bool is_staircase = node.op == Op::less || node.op == Op::less_equal || node.op == Op::floor ||
                              (node.op == Op::table && node.table->slope_bounds({-HUGE_VAL, HUGE_VAL}) == Interval{});
    if (node.op == Op::variable) stepwise.push_back(node.variables != only(Variable::t));
    else if (is_staircase && node.variables == only(Variable::t)) stepwise.push_back(true);
    else stepwise.push_back(std::ranges::all_of(node.operands, [&](int n) { return n < 0 || stepwise[n]; }));
  }
  return stepwise;
}

}  // namespace calor
