#include "analysis/transient/timed_formulas.hpp"

namespace calor {
namespace {

/// The formula at given fractions of the domain's sides.
Expression fixed_at(Expression formula, const Grid& grid, const Position& fractions)
{
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    formula = formula.substitute(Variable(axis), line.coordinates.front() + fractions[axis] * line.length());
  }
  return formula;
}

}  // namespace

std::vector<Expression> formulas_of_time(const Model& model)
{
  std::vector<Expression> formulas;
  for (const Holder& holder : model.held().holders()) formulas.push_back(holder.temperature);
  for (const Load& load : model.loads().all()) formulas.push_back(load.density);
  for (const Material* given : materials_of(model.problem()))
    if (given) std::ranges::copy(given->conductivity, std::back_inserter(formulas));
  std::erase_if(formulas, [](const Expression& formula) { return !formula.depends_on(Variable::t); });

  // Where a switch moves with position, as in load(t - x), watch it reach the centre and the corners of the domain.
  for (const Expression& formula : std::vector(formulas)) {
    if (!formula.depends_on_position()) continue;
    formulas.push_back(fixed_at(formula, model.grid(), {0.5, 0.5, 0.5}));
    model.geometry().metric().corners().for_each([&](const Corner& corner) {
      formulas.push_back(fixed_at(formula, model.grid(), {double(corner[0]), double(corner[1]), double(corner[2])}));
    });
  }
  return formulas;
}

}  // namespace calor
