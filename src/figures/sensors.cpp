#include "figures/sensors.hpp"

namespace calor {

Readings read_sensors(const Balance& balance, Vec temperature)
{
  const Model& model = balance.model();
  const Problem& problem = model.problem();
  const std::vector<double> values = model.sensors().read(ReadView(temperature).data());
  const Instant when{balance.instant().time, balance.switches().data(), values.data()};
  Readings readings;
  for (int n = 0; n < std::ssize(problem.nodes); ++n) {
    const LumpedNode& node = problem.nodes[n];
    readings.nodes.emplace_back(node.name, node.temperature ? (*node.temperature)({}, when) : values[n]);
  }
  for (std::size_t n = 0; n < problem.probes.size(); ++n)
    readings.probes.emplace_back(problem.probes[n].name, values[problem.nodes.size() + n]);
  for (const auto& term : model.terms()) term->add_flows(when, readings.links);
  return readings;
}

void copy_nodes(const Model& model, const Named<double>& nodes, Vec temperature)
{
  const Unknowns& unknowns = model.unknowns();
  const WriteView values(temperature);
  for (std::ptrdiff_t entry = unknowns.nodes(); entry < unknowns.size(); ++entry)
    values[entry] = find_named(nodes, model.problem().nodes[unknowns.node_at(entry)].name).value_or(values[entry]);
}

}  // namespace calor
