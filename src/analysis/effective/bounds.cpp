#include "analysis/effective/bounds.hpp"

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// For each material: its conductivity along an axis, then that where no heat may flow across it, 1 / (K^-1)_aa.
using AxialLaws = std::array<std::vector<Expression>, 2>;

AxialLaws laws_along(const Problem& problem, int axis)
{
  AxialLaws laws;
  for (const Material* material : materials_of(problem)) {
    for (auto& law : laws) law.push_back(material ? material->conductivity[axis] : 0.0);
    if (!material || std::ranges::all_of(material->cross_conductivity, &Expression::is_zero)) continue;
    const auto k = [&](int a, int b) {
      return a == b ? material->conductivity[a] : material->cross_conductivity[a + b - 1];
    };
    const int a = axis, b = (axis + 1) % 3, c = (axis + 2) % 3;
    laws[1].back() =
        k(a, a) - (k(a, b) * k(a, b) * k(c, c) - 2 * k(a, b) * k(a, c) * k(b, c) + k(a, c) * k(a, c) * k(b, b)) /
                      (k(b, b) * k(c, c) - k(b, c) * k(b, c));
  }
  return laws;
}

/// Over this rank's solid, the integrals of k, of 1 / k, and of 1 where k is positive.
std::array<double, 3> integrate_laws(const Geometry& geometry, const AxialLaws& laws)
{
  const Grid& grid = geometry.grid();
  const Box cells = grid.owned_cells();
  const auto width = [&](int axis, int cell) { return axis < grid.dimension() ? grid.axis(axis).widths[cell] : 1; };
  const bool is_diagonal = laws[0] == laws[1];
  std::vector<double> along(cells.extent(0) + 1), across(is_diagonal ? 0 : along.size());
  std::array<double, 3> sums{};
  const auto add = [&](int material, const Points& points, const double* lengths, double area) {
    laws[0][material].evaluate(points, along.data());
    if (!is_diagonal) laws[1][material].evaluate(points, across.data());
    const double* series = (is_diagonal ? along : across).data();
    std::array<double, 3> run{};
    for (std::size_t i = 0; i < points.count; ++i)
      if (series[i] > 0) run = {run[0] + lengths[i] * along[i], run[1] + lengths[i] / series[i], run[2] + lengths[i]};
    for (int n = 0; n < 3; ++n) sums[n] += area * run[n];
  };
  RowPoints row(grid);
  cells.for_rows([&](int j, int k) {
    geometry.for_runs({cells.low[0], j, k}, cells.extent(0), [&](int material, int offset, int count) {
      const int first = cells.low[0] + offset;
      add(material, row.cells({first, j, k}, count, 0), &grid.axis(0).widths[first], width(1, j) * width(2, k));
    });
  });
  geometry.for_cut_parts([&](std::ptrdiff_t, const Index& cell, int material, double volume) {
    const Position centre = geometry.centre(cell);
    if (geometry.is_solid_material(material))
      add(material, {1, {{{nullptr, centre[0]}, {nullptr, centre[1]}, {nullptr, centre[2]}}}}, &volume, 1);
  });
  return sums;
}

}  // namespace

double domain_volume(const Grid& grid)
{
  double volume = 1;
  for (int axis = 0; axis < grid.dimension(); ++axis) volume *= grid.axis(axis).length();
  return volume;
}

std::vector<ConductivityBounds> conductivity_bounds(const Model& model)
{
  const Problem& problem = model.problem();
  const double volume = domain_volume(model.grid());
  const bool has_contacts =
      std::ranges::any_of(problem.regions, [](const Region& region) { return region.contact_resistance.has_value(); });
  std::vector<ConductivityBounds> bounds;
  AxialLaws laws;
  std::array<double, 3> sums{};
  for (const int axis : problem.effective_axes) {
    if (AxialLaws next = laws_along(problem, axis); next != laws) {
      laws = std::move(next);
      collectively(model.grid().comm(), [&] { sums = integrate_laws(model.geometry(), laws); });
      all_reduce<double>(model.grid().comm(), sums, MPI_SUM);
    }
    const double series = sums[2] < (1 - 1e-9) * volume ? 0 : volume / sums[1];
    bounds.push_back({has_contacts ? std::nullopt : std::optional(series), sums[0] / volume});
  }
  return bounds;
}

}  // namespace calor
