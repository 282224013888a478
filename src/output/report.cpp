#include "output/report.hpp"

#include <algorithm>
#include <iomanip>
#include <map>

#include "output/words.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

std::string counted(std::int64_t count, const char* noun) { return text(count, " ", noun, count == 1 ? "" : "s"); }

template <class Value, class Describe>
std::string table(const std::string& title, const Named<Value>& values, Describe&& describe)
{
  Named<std::string> rows;
  for (const auto& [name, value] : values) rows.emplace_back(name, describe(value));
  return report_table(title, rows);
}

std::string heading(const Problem& problem, const Grid& grid)
{
  std::string nodes;
  for (int axis = 0; axis < grid.dimension(); ++axis) nodes += text(axis ? " x " : "", grid.axis(axis).nodes());
  const std::string kind = grid.lattice() == Lattice::triangular ? "triangular lattice" : name_of(grid.coordinates());
  return text("calor " CALOR_VERSION ": ", name_of(problem.analysis), "\n") +
         report_row("grid",
                    text(nodes, problem.grid.voxels ? " voxels, " : " nodes, ", kind, ", order ", problem.order));
}

std::string course(const Grid& grid, const Result& result)
{
  std::string iterations = text(result.iterations);
  if (result.newton_iterations) iterations += text(" linear, ", *result.newton_iterations, " Newton");
  if (!result.converged) iterations += ", stopped short";
  std::string rows = report_row("method", result.method);
  rows += report_row("parallel", counted(size_of(grid.comm()), "rank") + " x " + counted(result.threads, "thread"));
  rows += report_row("iterations", iterations);
  if (result.clock)
    rows +=
        report_row("time", readable_number(result.clock->time) + " s after " + counted(result.clock->steps, "step"));
  return rows;
}

std::string spread(const Statistics& values)
{
  return text("min ", readable_number(values.min), ", mean ", readable_number(values.mean), ", max ",
              readable_number(values.max));
}

/// The temperatures of each region that has any, and its size.
Named<std::string> region_rows(const Problem& problem, const Grid& grid, const Result& result)
{
  std::map<std::string, std::string> words;
  for (const auto& [name, values] : result.regions) words[name] = spread(values);
  for (const Figure& figure : result.figures)
    if (figure.key.size() == 3 && figure.key[0] == "regions") {
      std::string& line = words[figure.key[1]];
      line += text(line.empty() ? "" : ", ", figure.key[2], " ", figure_words(grid, figure));
    }
  Named<std::string> rows;
  for (const Region& region : problem.regions)
    if (words.contains(region.name)) rows.emplace_back(region.name, words[region.name]);
  return rows;
}

std::string balance(const Grid& grid, const Result& result)
{
  const Energy& energy = result.readings->energy;
  const std::string unit = per_absent_length(grid, result.clock ? " J" : " W");
  const std::string stored = result.clock ? "stored " + readable_number(energy.stored) + unit + ", " : "";
  return table("heat flow into the solid, " + per_absent_length(grid, "W"), result.readings->heat_flows,
               readable_number) +
         report_row("energy", text("source ", readable_number(energy.source), unit, ", ", stored, "imbalance ",
                                   std::setprecision(2), energy.imbalance));
}

std::string field_figures(const Problem& problem, const Grid& grid, const Result& result)
{
  const std::string unit = temperature_unit(problem);
  std::string rows;
  if (result.temperature) rows += report_row("temperature, " + unit, spread(*result.temperature));
  rows += report_table("regions, " + unit, region_rows(problem, grid, result));
  if (result.readings)
    rows += table("probes, " + unit, result.readings->probes, readable_number) +
            table("nodes, " + unit, result.readings->nodes, readable_number) +
            table("links, " + per_absent_length(grid, "W"), result.readings->links, readable_number) +
            balance(grid, result);
  if (result.error)
    rows += report_row("error, " + unit,
                       text(std::setprecision(4), "rms ", result.error->rms, ", max ", result.error->max));
  return rows;
}

std::string eigenvalues(const Result& result)
{
  Named<double> modes, spectrum;
  for (const double rate : result.decay_rates) modes.emplace_back(text(modes.size() + 1), rate);
  const auto add = [&](const char* name, const std::optional<double>& figure) {
    if (figure) spectrum.emplace_back(text(std::left, std::setw(18), name), *figure);
  };
  if (result.spectrum) {
    add("condition number", result.spectrum->condition_number);
    add("Jacobi's radius", result.spectrum->jacobi_radius);
    add("best SOR factor", result.spectrum->sor_omega);
    add("stable step, s", result.spectrum->stable_dt);
  }
  const auto decay = [](double rate) {
    return "decay rate " + readable_number(rate) + " 1/s" +
           (rate > 0 ? ", time constant " + readable_number(1 / rate) + " s" : "");
  };
  return table("modes", modes, decay) + table("spectrum", spectrum, readable_number);
}

std::string describe(const Axis& axis)
{
  const auto [least, most] = std::minmax_element(axis.widths.begin(), axis.widths.end());
  return text(axis.range().low, " to ", axis.range().high, " m, spacing ", *least,
              axis.is_uniform() ? "" : text(" to ", *most), " m", axis.periodic ? ", periodic" : "");
}

std::string describe(const Grid& grid, const RegionExtent& extent)
{
  if (!extent.cells) return extent.measure > 0 ? "flat, of size " + readable_number(extent.measure) : "no cells";
  return counted(extent.cells, "cell") + ", volume " + readable_number(extent.measure) +
         per_absent_length(grid, " m^3");
}

}  // namespace

std::string report_row(const std::string& label, const std::string& value)
{
  return text(std::left, std::setw(label_width - 1), label, " ", value, "\n");
}

std::string report_table(const std::string& title, const Named<std::string>& rows)
{
  constexpr std::size_t longest = 24;
  if (rows.empty()) return "";
  std::string lines = title + "\n";
  for (std::size_t n = 0; n < std::min(rows.size(), longest); ++n)
    lines += report_row("  " + rows[n].first, rows[n].second);
  if (rows.size() > longest) lines += text("  and ", rows.size() - longest, " more, which -summary lists\n");
  return lines;
}

std::string per_absent_length(const Grid& grid, const std::string& unit)
{
  if (grid.coordinates() == Coordinates::spherical) return unit;
  const int absent = (grid.coordinates() == Coordinates::cylindrical ? 2 : 3) - grid.dimension();
  return text(unit, std::array{"", "/m", "/m^2"}[absent]);
}

std::string report(const Problem& problem, const Grid& grid, const Result& result, const Costs& costs,
                   const std::vector<std::string>& written)
{
  std::string rows = heading(problem, grid) + course(grid, result);
  if (result.converged)
    rows += field_figures(problem, grid, result) + eigenvalues(result) + further_figures(grid, result);
  rows += report_row("cost",
                     text("set-up ", readable_seconds(result.setup_seconds), ", solve ",
                          readable_seconds(result.solve_seconds), ", output ", readable_seconds(costs.output_seconds),
                          ", memory ", readable_bytes(double(costs.peak_memory_bytes))));
  for (const std::string& path : written) rows += report_row(&path == written.data() ? "wrote" : "", path);
  return rows;
}

std::string preview(const Problem& problem, const SolverPlan& plan, const Grid& grid,
                    const Named<RegionExtent>& regions, double memory_bytes)
{
  std::string rows = heading(problem, grid);
  for (int axis = 0; axis < grid.dimension(); ++axis)
    rows += report_row(text("  ", axis_names[axis]), describe(grid.axis(axis)));
  if (!regions.empty()) rows += "regions\n";
  for (const auto& [name, extent] : regions) rows += report_row("  " + name, describe(grid, extent));

  for (const auto& [part, decision] : Named<std::string>{{"time steps", plan.time.describe()},
                                                         {"eigensolver", plan.eigen.describe()},
                                                         {"nonlinear", plan.newton.describe()},
                                                         {"linear solver", plan.linear.describe()}})
    if (!decision.empty()) rows += report_row(part, decision);
  rows +=
      report_row("memory", "about " + readable_bytes(memory_bytes) + " on " + counted(size_of(grid.comm()), "rank"));
  return rows + "dry run: the case is valid; nothing was solved or written\n";
}

}  // namespace calor
