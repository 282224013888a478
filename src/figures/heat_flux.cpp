#include "figures/heat_flux.hpp"

#include <cmath>

#include "grid/sweep.hpp"

namespace calor {
namespace {

/// For each owned node along the axis, what turns the flow along its link on one side into its share of the flux.
std::vector<double> levers_of(const Model& model, int axis, int side)
{
  const Grid& grid = model.grid();
  const Axis& line = grid.axis(axis);
  const Metric& metric = model.geometry().metric();
  const auto half = [&](int cell) { return line.has_cell(cell) ? line.widths[line.wrap(cell)] / 2 : 0; };
  std::vector<double> levers;
  for (int node = grid.owned().low[axis]; node < grid.owned().high[axis]; ++node) {
    double& lever = levers.emplace_back(half(node - 1 + side));
    if (lever == 0 || axis > 0 || grid.coordinates() == Coordinates::cartesian) continue;
    const double mean_surface = (metric.share(0, node, 0) + metric.share(0, node, 1)) / (half(node - 1) + half(node));
    lever *= mean_surface / metric.surface(0, line.centre(node - 1 + side));
  }
  return levers;
}

void flux_on_square_lattice(const Balance& balance, int axis, const Ghosted& temperature, double* flux)
{
  const Model& model = balance.model();
  const Stencil<double>& links =
      model.problem().closure == Closure::exact ? balance.compact_conductances() : balance.conductances();
  const Box& box = links.box();
  const std::array levers{levers_of(model, axis, 0), levers_of(model, axis, 1)};
  parallel_rows(box, [&](int j, int k) {
    const double *here = temperature.row(j, k), *volume = model.geometry().volumes().row(j, k)[0];
    double* row = flux + box.row_start(j, k);
    for (int n = 0; n < links.link_count(); ++n) {
      const Index& offset = links.offsets()[n];
      const double* g = links.terms().row(j, k)[n];
      if (!offset[axis] || links.terms().is_zero(g)) continue;
      const double* there = temperature.row(j + offset[1], k + offset[2]) + offset[0];
      const double* lever = &levers[offset[axis] > 0][Index{box.low[0], j, k}[axis] - box.low[axis]];
      for (int i = 0; i < box.extent(0); ++i)
        row[i] += g[i] * (here[i] - there[i]) * offset[axis] * lever[axis ? 0 : i];
    }
    for (int i = 0; i < box.extent(0); ++i) row[i] = volume[i] > 0 ? row[i] / volume[i] : NAN;
  });
}

/// A least-squares gradient, because a corner's links do not point evenly in all directions.
double flux_on_triangular_lattice(const Balance& balance, int axis, const Index& node, const Ghosted& temperature)
{
  const Model& model = balance.model();
  const double h = model.grid().axis(0).widths[0];
  std::array<double, 2> moment{}, spread{};
  double mixed = 0;
  balance.conductances().visit_links(node, [&](const Index& offset, double g) {
    const std::array<double, 2> step{h * (offset[0] + 0.5 * offset[1]), h * std::sqrt(0.75) * offset[1]};
    for (int a = 0; a < 2; ++a) {
      moment[a] += g * (temperature[node] - temperature[node + offset]) * step[a];
      spread[a] += g * step[a] * step[a];
    }
    mixed += g * step[0] * step[1];
  });
  const double conductivity = (spread[0] + spread[1]) / (4 * model.geometry().volumes().at(node));
  return conductivity * (spread[1 - axis] * moment[axis] - mixed * moment[1 - axis]) /
         (spread[0] * spread[1] - mixed * mixed);
}

/// At a surface the one link gives the flux half a cell inside. The next node's takes it out to the surface.
void extrapolate_to_surfaces(int axis, const Balance& balance, double* flux)
{
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const Ghosted inner(grid.partition(), grid.reach(), flux);
  std::vector<std::pair<std::ptrdiff_t, double>> changes;
  const Box& box = grid.owned();
  const bool has_axis = axis == 0 && grid.coordinates() != Coordinates::cartesian && grid.position(box.low)[0] == 0;
  box.for_rows([&](int j, int k) {
    const auto links = balance.compact_conductances().terms().row(j, k) + std::ptrdiff_t(2) * axis;
    for (int i = 0; i < box.extent(0); ++i) {
      if ((links[0][i] != 0) == (links[1][i] != 0)) continue;
      const Index node{box.low[0] + i, j, k}, next = node + along(axis, links[1][i] != 0 ? 1 : -1);
      changes.emplace_back(box.offset(node), has_axis && i == 0 ? 0 : 2 * inner[node] - inner[next]);
    }
  });
  for (const auto& [node, value] : changes) flux[node] = value;
}

}  // namespace

Handle<Vec> heat_flux_along(int axis, const Balance& balance, Vec temperature)
{
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const bool square = grid.lattice() == Lattice::square;
  Handle<Vec> result = grid.create_vector();
  const ReadView values(temperature);
  const WriteView flux(result);
  const Ghosted ghosted(grid.partition(), grid.reach(), values.data());
  if (square) flux_on_square_lattice(balance, axis, ghosted, flux.data());
  else
    grid.owned().for_each([&](const Index& node) {
      flux[grid.owned().offset(node)] = flux_on_triangular_lattice(balance, axis, node, ghosted);
    });
  const bool has_own_closure = model.problem().order == 4 && model.problem().closure == Closure::physical;
  if (square && !has_own_closure) extrapolate_to_surfaces(axis, balance, flux.data());
  return result;
}

}  // namespace calor
