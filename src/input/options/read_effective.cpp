// -analysis effective, which takes the grid and the materials of any case, and sets its own loads.
#include <algorithm>

#include "input/options/read.hpp"

namespace calor::input {
namespace {

/// A property that depends on the temperature is taken at -initial.
void freeze(Expression& property, const std::optional<Expression>& temperature, const Setting& analysis)
{
  if (property.depends_on(Variable::T) && temperature) property = property.substitute(Variable::T, *temperature);
  if (property.depends_on(Variable::T))
    throw bad_input(property.label(), " depends on T, so ", analysis.label(), " needs -initial, at which to take it");
  if (property.depends_on(Variable::t))
    throw bad_input(property.label(), " cannot depend on t with ", analysis.label());
}

void freeze(Material& material, const std::optional<Expression>& temperature, const Setting& analysis)
{
  for (auto* components : {&material.conductivity, &material.cross_conductivity})
    for (Expression& component : *components) freeze(component, temperature, analysis);
}

bool is_load(const Setting& setting)
{
  if (!setting.meaning.option) return false;
  if (setting.meaning.option->name.starts_with("node_") || setting.meaning.option->name.starts_with("link_"))
    return true;
  for (const char* ending : {"source", "_flux", "_power", "_temperature", "_htc", "_emissivity", "_ambient", "_node"})
    if (setting.meaning.option->name.ends_with(ending)) return true;
  return false;
}

void drop_loads(Options& options, Problem& problem, const Setting& analysis)
{
  std::string dropped;
  for (const Setting& setting : options.settings())
    if (is_load(setting)) dropped += text(dropped.empty() ? "-" : ", -", setting.name);
  if (!dropped.empty())
    options.warnings.push_back(text(analysis.label(), " sets its own loads and faces, and leaves out ", dropped));
  problem.source = 0;
  problem.faces = {};
  problem.nodes.clear();
  problem.links.clear();
  problem.initial.reset();
  for (Region& region : problem.regions) {
    for (auto* load : {&region.source, &region.flux, &region.power, &region.temperature, &region.initial})
      load->reset();
    region.exposed = {};
  }
}

}  // namespace

void read_effective(Options& options, Problem& problem)
{
  if (problem.analysis != Analysis::effective)
    return refuse(options.given("effective_axes"), "needs -analysis effective");
  const Setting* analysis = options.given("analysis");
  refuse_unless_plain(options, problem.grid, analysis, "it is for a Cartesian block");
  refuse_both(options.given("exact"), analysis, "it sets its own loads and faces");
  if (problem.order == 4) refuse_both(options.given("order"), analysis, "order 4 has one conductivity");

  const auto axes = read_axes(options.given("effective_axes"), problem.grid.dimension);
  for (int axis = 0; axis < problem.grid.dimension; ++axis)
    if (axes[axis] || !options.given("effective_axes")) problem.effective_axes.push_back(axis);

  freeze(problem.material, problem.initial, *analysis);
  for (Region& region : problem.regions) {
    const auto& temperature = region.initial ? region.initial : problem.initial;
    freeze(region.material, temperature, *analysis);
    if (region.contact_resistance) freeze(*region.contact_resistance, temperature, *analysis);
  }
  drop_loads(options, problem, *analysis);
}

}  // namespace calor::input
