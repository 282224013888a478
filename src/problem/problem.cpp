#include "problem/problem.hpp"

#include <algorithm>
#include <numbers>

#include "formula/graph.hpp"
#include "formula/map.hpp"

namespace calor {
namespace {

using formula::Op;
using formula::Term;

Term term_of(formula::Builder& builder, const Expression& formula) { return builder.insert(formula.graph()).back(); }

/// flux / r. On the axis, where the flux of a smooth field vanishes, the limit is its derivative.
Expression over_radius(const Expression& flux)
{
  formula::Builder builder;
  const Term r = builder.variable(Variable::x), limit = term_of(builder, flux.derivative(Variable::x));
  return Expression(
      builder.finish(select(apply(Op::equal, r, builder.constant(0)), limit, term_of(builder, flux) / r)));
}

/// The latent heat's share of the specific heat, as a formula of T.
Expression latent_capacity(const Material& material)
{
  if (material.latent_heat == 0) return 0;
  const auto [low, high] = material.melting_range;
  formula::Builder builder;
  const Term T = builder.variable(Variable::T);
  const Term melting = apply(Op::less_equal, builder.constant(low), T) * apply(Op::less, T, builder.constant(high));
  return Expression(builder.finish(melting * builder.constant(material.latent_heat / (high - low))));
}

}  // namespace

std::vector<const Material*> materials_of(const Problem& problem)
{
  std::vector<const Material*> materials{nullptr, &problem.material};
  for (const Region& region : problem.regions) materials.push_back(region.is_void ? nullptr : &region.material);
  return materials;
}

bool any_material(const Problem& problem, const std::function<bool(const Material&)>& test)
{
  return std::ranges::any_of(materials_of(problem), [&](const Material* one) { return one && test(*one); });
}

Expression temperature_of_node(const Problem& problem, int node)
{
  const LumpedNode& given = problem.nodes[node];
  return given.temperature.value_or(Expression::of_sensor(node).labelled("the node " + given.name));
}

Bounds bounding_box(const GridSettings& grid)
{
  Bounds box = grid.domain;
  if (grid.lattice == Lattice::triangular) box[0].high += (box[1].high - box[1].low) / std::numbers::sqrt3;
  return box;
}

Bounds extent_of_face(const GridSettings& grid, int face)
{
  Bounds extent = bounding_box(grid);
  Interval& across = extent[face / 2];
  const bool is_slanted = face < 2 && grid.lattice == Lattice::triangular;
  if (!is_slanted) across.low = across.high = face % 2 ? across.high : across.low;
  return extent;
}

Expression manufactured_source(const Problem& problem, const Material& material)
{
  const Expression& exact = problem.exact.value();
  const Coordinates coordinates = problem.grid.coordinates;
  Expression source = 0;
  for (int axis = 0; axis < problem.grid.dimension; ++axis) {
    const auto along = Variable(axis);
    Expression flux = 0;
    for (int other = 0; other < problem.grid.dimension; ++other) {
      const Expression& k = other == axis ? material.conductivity[axis] : material.cross_conductivity[axis + other - 1];
      flux = flux + k.substitute(Variable::T, exact) * exact.derivative(Variable(other));
    }
    source = source - flux.derivative(along);
    if (axis == 0 && coordinates != Coordinates::cartesian)
      source = source - (coordinates == Coordinates::spherical ? 2 : 1) * over_radius(flux);
  }
  if (problem.analysis == Analysis::transient) {
    const Expression capacity = material.density * (material.specific_heat + latent_capacity(material));
    source = source + capacity.substitute(Variable::T, exact) * exact.derivative(Variable::t);
  }
  return source.labelled("the source derived from " + exact.label());
}

void load_maps(const Problem& problem, const Bounds& part)
{
  for (const auto& map : problem.maps) map->load(part);
}

}  // namespace calor
