#include "figures/heat_flux.hpp"

#include <cmath>
#include <numeric>

#include "geometry/extents.hpp"
#include "grid/sweep.hpp"
#include "operator/bodies.hpp"

namespace calor {
namespace {

/// For each owned node along the axis, the length of its box over which the link on one side stands for the flux.
std::vector<double> averaging_lengths(const Geometry& geometry, int axis, int side)
{
  const Grid& grid = geometry.grid();
  const Axis& line = grid.axis(axis);
  const Metric& metric = geometry.metric();
  const auto half = [&](int cell) { return line.has_cell(cell) ? line.widths[line.wrap(cell)] / 2 : 0; };
  std::vector<double> lengths;
  for (int node = grid.owned().low[axis]; node < grid.owned().high[axis]; ++node) {
    double& length = lengths.emplace_back(half(node - 1 + side));
    if (!geometry.has_nodes_on_faces() && !line.has_cell(node + 1 - 2 * side))
      length *= 2;  // the face of the domain has no link
    if (length == 0 || axis > 0 || grid.coordinates() == Coordinates::cartesian) continue;
    const double mean_surface = (metric.share(0, node, 0) + metric.share(0, node, 1)) / (half(node - 1) + half(node));
    length *= mean_surface / metric.surface(0, line.centre(node - 1 + side));
  }
  return lengths;
}

void flux_on_square_lattice(const Balance& balance, int axis, const Ghosted& temperature, const Index& falls,
                            double* flux)
{
  const Geometry& geometry = balance.model().geometry();
  const Stencil<double>& links =
      balance.model().problem().closure == Closure::exact ? balance.compact_conductances() : balance.conductances();
  const Box& box = links.box();
  const std::array lengths{averaging_lengths(geometry, axis, 0), averaging_lengths(geometry, axis, 1)};
  const RowTable<double> volumes = link_volumes(geometry, axis);
  parallel_rows(box, [&](int j, int k) {
    const double *here = temperature.row(j, k), *volume = volumes.row(j, k)[0],
                 *solid = geometry.volumes().row(j, k)[0];
    double* row = flux + box.row_start(j, k);
    for (int n = 0; n < links.link_count(); ++n) {
      const Index& offset = links.offsets()[n];
      const double* g = links.terms().row(j, k)[n];
      if (!offset[axis] || links.terms().is_zero(g)) continue;
      const double* there = temperature.row(j + offset[1], k + offset[2]) + offset[0];
      const double* length = &lengths[offset[axis] > 0][Index{box.low[0], j, k}[axis] - box.low[axis]];
      for (int i = 0; i < box.extent(0); ++i)
        row[i] += g[i] * (here[i] - there[i]) * offset[axis] * length[axis ? 0 : i];
      for (int i = 0; falls != Index{} && i < box.extent(0); ++i) {
        const Index period = period_of(links.partition(), Index{box.low[0] + i, j, k} + offset);
        row[i] += g[i] * std::inner_product(period.begin(), period.end(), falls.begin(), 0) * offset[axis] *
                  length[axis ? 0 : i];
      }
    }
    for (int i = 0; i < box.extent(0); ++i) row[i] = solid[i] == 0 ? NAN : volume[i] > 0 ? row[i] / volume[i] : 0;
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
  const RowTable<double> whole = model.geometry().has_cuts() ? model.geometry().whole_volumes() : RowTable<double>();
  std::vector<std::pair<std::ptrdiff_t, double>> changes;
  const Box& box = grid.owned();
  const bool has_axis = axis == 0 && grid.coordinates() != Coordinates::cartesian && grid.position(box.low)[0] == 0;
  box.for_rows([&](int j, int k) {
    const auto links = balance.compact_conductances().terms().row(j, k) + std::ptrdiff_t(2) * axis;
    for (int i = 0; i < box.extent(0); ++i) {
      if ((links[0][i] != 0) == (links[1][i] != 0)) continue;
      const Index node{box.low[0] + i, j, k}, next = node + along(axis, links[1][i] != 0 ? 1 : -1);
      if (model.geometry().has_cuts() && whole.at(node) != model.geometry().volumes().at(node))
        continue;  // not on the surface
      changes.emplace_back(box.offset(node), has_axis && i == 0 ? 0 : 2 * inner[node] - inner[next]);
    }
  });
  for (const auto& [node, value] : changes) flux[node] = value;
}

}  // namespace

Handle<Vec> heat_flux_along(int axis, const Balance& balance, Vec temperature, const Index& falls)
{
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const bool square = !grid.is_sheared();
  Handle<Vec> result = grid.create_vector();
  const ReadView values(temperature);
  const WriteView flux(result);
  const Ghosted ghosted(grid.partition(), grid.reach(), values.data());
  if (square) flux_on_square_lattice(balance, axis, ghosted, falls, flux.data());
  else
    grid.owned().for_each([&](const Index& node) {
      flux[grid.owned().offset(node)] = flux_on_triangular_lattice(balance, axis, node, ghosted);
    });
  const bool has_own_closure = model.problem().order == 4 && model.problem().closure == Closure::physical;
  if (square && !has_own_closure && model.geometry().has_nodes_on_faces())
    extrapolate_to_surfaces(axis, balance, flux.data());
  return result;
}

}  // namespace calor
