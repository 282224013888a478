#include "output/summary.hpp"

#include <sys/resource.h>

#include <fstream>
#include <limits>
#include <nlohmann/json.hpp>

#include "output/words.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

using Json = nlohmann::ordered_json;

Json as_json(double value) { return value; }

Json as_json(const Statistics& values) { return {{"min", values.min}, {"max", values.max}, {"mean", values.mean}}; }

template <class Value>
void add_named(Json& summary, const char* key, const Named<Value>& values)
{
  if (values.empty()) return;
  Json::object_t object;  // appended to, since each insertion by key would search all the earlier ones
  for (const auto& [name, value] : values) object.emplace_back(name, as_json(value));
  summary[key] = std::move(object);
}

void add_course(Json& summary, const Result& result)
{
  summary["converged"] = result.converged;
  if (!result.converged) summary["failure"] = result.failure;
  summary["iterations"] = result.iterations;
  if (result.newton_iterations) summary["newton_iterations"] = *result.newton_iterations;
  if (!result.clock) return;
  summary["steps"] = result.clock->steps;
  summary["time"] = result.clock->time;
  summary["interrupted"] = result.interrupted;
}

void add_field_figures(Json& summary, const Result& result)
{
  if (result.temperature) summary["temperature"] = as_json(*result.temperature);
  add_named(summary, "regions", result.regions);
  if (result.readings) {
    add_named(summary, "probes", result.readings->probes);
    add_named(summary, "nodes", result.readings->nodes);
    add_named(summary, "links", result.readings->links);
    add_named(summary, "heat_flow", result.readings->heat_flows);
    const Energy& energy = result.readings->energy;
    summary["energy"] = {{"source", energy.source}, {"stored", energy.stored}, {"imbalance", energy.imbalance}};
  }
  if (result.error) summary["error"] = {{"rms", result.error->rms}, {"max", result.error->max}};
}

void add_eigenvalues(Json& summary, const Result& result)
{
  for (const double rate : result.decay_rates) {
    summary["modes"]["decay_rates"].push_back(rate);
    summary["modes"]["time_constants"].push_back(1 / rate);
  }
  if (!result.spectrum) return;
  const auto add = [&](const char* key, const std::optional<double>& figure) {
    if (figure) summary["spectrum"][key] = *figure;
  };
  add("condition_number", result.spectrum->condition_number);
  add("jacobi_radius", result.spectrum->jacobi_radius);
  add("sor_omega", result.spectrum->sor_omega);
  add("stable_dt", result.spectrum->stable_dt);
}

void flatten(const Json& value, const std::string& key, Named<double>& figures)
{
  if (value.is_structured())
    for (const auto& item : value.items()) flatten(item.value(), key + (key.empty() ? "" : ".") + item.key(), figures);
  else if (value.is_boolean()) figures.emplace_back(key, value.get<bool>());
  else if (value.is_number()) figures.emplace_back(key, value.get<double>());
  else if (value.is_null()) figures.emplace_back(key, std::numeric_limits<double>::quiet_NaN());
}

/// getrusage() comes second, because its figure starts from that of the process that launched this one.
std::int64_t peak_resident_kibibytes()
{
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);)
    if (line.starts_with("VmHWM:")) return std::stoll(line.substr(line.find(':') + 1));
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

}  // namespace

std::int64_t peak_memory_bytes(MPI_Comm comm) { return all_sum(comm, 1024 * peak_resident_kibibytes()); }

std::string summary_json(const Problem& problem, const Grid& grid, const Result& result, const Costs& costs)
{
  Json summary{{"format_version", format_version}, {"analysis", name_of(problem.analysis)}, {"method", result.method}};
  for (int axis = 0; axis < grid.dimension(); ++axis) summary["grid"].push_back(grid.axis(axis).nodes());
  summary["ranks"] = size_of(grid.comm());
  summary["threads"] = result.threads;
  add_course(summary, result);
  add_field_figures(summary, result);
  add_eigenvalues(summary, result);
  for (const Figure& figure : result.figures) {
    Json* place = &summary;
    for (const std::string& part : figure.key) place = &(*place)[part];
    std::visit([place](const auto& value) { *place = value; }, figure.value);
  }
  summary["seconds"] = {
      {"setup", result.setup_seconds}, {"solve", result.solve_seconds}, {"output", costs.output_seconds}};
  summary["peak_memory_bytes"] = costs.peak_memory_bytes;
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

Named<double> summary_figures(const std::string& json)
{
  Named<double> figures;
  flatten(Json::parse(json), "", figures);
  return figures;
}

}  // namespace calor
