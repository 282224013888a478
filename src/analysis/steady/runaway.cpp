#include "analysis/steady/runaway.hpp"

#include <algorithm>
#include <set>

#include "problem/formulas.hpp"

namespace calor {
namespace {

/// Of a solve whose signs alone are wanted, and the part of its largest entry above which a sign is sure.
constexpr double rise_tolerance = 1e-6, sure_rise = 1e-4;

}  // namespace

std::string find_runaway(const Balance& balance, LinearSolver& solver)
{
  const Model& model = balance.model();
  const Problem& problem = model.problem();
  std::set<int> sensors;
  for_each_formula(problem, load_roles | node_power_role, [&](const Expression& formula, const FormulaUse& use) {
    for (const int sensor : formula.sensors()) sensors.insert(sensor);
    if (use.role == node_power_role && formula.depends_on(Variable::T)) sensors.insert(use.node.value());
  });
  // A node that integrates another reading is a controller's output, which rightly falls.
  std::erase_if(sensors, [&](int sensor) {
    return sensor < std::ssize(problem.nodes) && !model.traits().is_open_loop &&
           problem.nodes[sensor].power.value_or(0.0).depends_on(Variable::sensor);
  });
  if (sensors.empty()) return "";
  const Handle<Vec> heat = model.create_state(), rise = model.create_state();
  balance.free_mask().copy_to(heat);
  if (!solver.correct(heat, rise, {.tolerance = rise_tolerance}))
    return model.traits().is_symmetric ? "no stable steady state: " + solver.failure() : "";
  model.tie(rise);
  const std::vector<double> rises = model.sensors().read(ReadView(rise).data());
  const double noise = sure_rise * norm_of(rise, NORM_INFINITY);
  const auto falling = std::ranges::find_if(sensors, [&](int sensor) { return rises[sensor] < -noise; });
  if (falling == sensors.end()) return "";
  const std::size_t nodes = problem.nodes.size(), sensor = *falling;
  const std::string name = sensor < nodes ? problem.nodes[sensor].name : problem.probes[sensor - nodes].name;
  if (sensors.size() == 1 || model.traits().is_symmetric)
    return "no stable steady state: as " + name + " warms, more heat comes in than goes out";
  warn(model.grid().comm(),
       "this steady state may be unstable, because more heat would lower " + name + "; run in time to see");
  return "";
}

}  // namespace calor
