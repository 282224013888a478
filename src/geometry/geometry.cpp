#include "geometry/geometry.hpp"

#include "geometry/patch.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// The cells whose centres lie in `range`. A centre on its edge belongs to the box above, so that boxes tile.
std::pair<int, int> cells_within(const Axis& axis, const Interval& range)
{
  const auto first_from = [&](double edge) {
    const int cell = axis.cell_at(edge);
    return cell + int(axis.centre(cell) < edge - 1e-9 * axis.widths[cell]);
  };
  return {first_from(range.low), first_from(range.high)};
}

/// Drops the margins that hold no cell, so that later work follows the region's own size.
Footprint tightened(const Footprint& loose)
{
  Footprint tight{{loose.box.high, loose.box.low}, {}};
  std::ptrdiff_t count = 0;
  loose.box.for_each([&](const Index& cell) {
    if (!loose.contains(cell)) return;
    ++count;
    for (int axis = 0; axis < 3; ++axis)
      tight.box = tight.box.with(axis, std::min(tight.box.low[axis], cell[axis]),
                                 std::max(tight.box.high[axis], cell[axis] + 1));
  });
  if (count < tight.box.size())
    tight.box.for_each([&](const Index& cell) { tight.mask.push_back(loose.contains(cell)); });
  return tight;
}

bool has_zeros(const RowTable<double>& table)
{
  bool found = false;
  table.box().for_rows([&](int j, int k) {
    found = found || std::ranges::count(std::span(table.row(j, k)[0], table.box().extent(0)), 0.0);
  });
  return found;
}

}  // namespace

bool is_flat(const Region& region, int dimension)
{
  return region.box && std::any_of(region.box->begin(), region.box->begin() + dimension,
                                   [](const Interval& range) { return range.low == range.high; });
}

Geometry::Geometry(const Grid& grid, const Problem& problem)
    : grid_(grid),
      metric_(grid, problem.order, problem.closure),
      box_(grid.owned()),
      existing_(box_),
      is_solid_{false, true}
{
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const int low = --box_.low[axis], high = box_.high[axis] += int(line.voxels);
    existing_ = existing_.with(axis, low + int(!line.has_cell(low)), high - int(!line.has_cell(high - 1)));
  }
  for (const Region& region : problem.regions) {
    is_solid_.push_back(!region.is_void);
    has_voids_ = has_voids_ || region.is_void;
  }
  collectively(grid.comm(), [&] {
    for (const Region& region : problem.regions)
      footprints_.push_back(is_flat(region, grid.dimension()) ? Footprint{} : find_footprint(region));
    materials_ = labels_ = paint();
    if (has_voxels()) materials_ = without_empty_voxels(problem);
    volumes_ = volumes_in(all_corners);
  });
  if (has_voxels()) has_voids_ = on_any_rank(grid.comm(), has_zeros(volumes_));
}

/// A voxel is empty where the conductivity is 0 along every axis.
RowTable<int> Geometry::without_empty_voxels(const Problem& problem) const
{
  const std::vector<const Material*> properties = materials_of(problem);
  const double room_temperature = 293.15 - problem.kelvin_offset;
  RowPoints row(grid_);
  std::vector<double> values(box_.extent(0));
  const auto fill = [&](int j, int k, RowTable<int>::Lines lines) {
    std::copy_n(labels_.row(j, k)[0], box_.extent(0), lines[0]);
    for_runs({box_.low[0], j, k}, box_.extent(0), [&](int material, int offset, int count) {
      Points centres = row.cells({box_.low[0] + offset, j, k}, count, 0);
      centres.temperature.uniform = room_temperature;
      int* line = lines[0] + offset;
      std::fill_n(line, count, no_material);
      const auto& conductivity = properties[material]->conductivity;
      for (int axis = 0; axis < grid_.dimension(); ++axis) {
        if (axis > 0 && conductivity[axis] == conductivity[0]) continue;
        conductivity[axis].try_evaluate(centres, values.data());  // conduction reports a value that is out of range
        for (int i = 0; i < count; ++i) line[i] = values[i] == 0 ? line[i] : material;
      }
    });
  };
  return {box_, 1, [&](int j, int k, RowKey& key) { key.push_back(box_.row_number(j, k)); }, fill};
}

Position Geometry::centre(const Index& cell) const
{
  Position centre{};
  for (int axis = 0; axis < grid_.dimension(); ++axis) centre[axis] = grid_.axis(axis).centre(cell[axis]);
  centre[0] += grid_.shear(centre[1]);
  return centre;
}

RowTable<double> Geometry::volumes_in(const Box& corners) const
{
  if (corners == all_corners && !volumes_.box().empty()) return volumes_;
  return integrate(tabulate({std::vector<Expression>(is_solid_.size(), 1.0)}, 0), corners);
}

Footprint Geometry::find_footprint(const Region& region) const
{
  const bool sheared = grid_.lattice() == Lattice::triangular;
  Box wanted = existing_, candidates = existing_;
  for (int axis = int(sheared); region.box && axis < grid_.dimension(); ++axis) {
    const auto [low, high] = cells_within(grid_.axis(axis), (*region.box)[axis]);
    wanted = wanted.with(axis, low, high);
    const int cells = grid_.axis(axis).cells();
    candidates =
        candidates.overlap(existing_.with(axis, high == cells && low < high && existing_.low[axis] < 0 ? -1 : low,
                                          low == 0 && low < high && existing_.high[axis] > cells ? cells + 1 : high));
  }
  if (candidates.empty() || (!region.where && !sheared && candidates == candidates.overlap(wanted)))
    return {candidates, {}};

  Footprint footprint{candidates, {}};
  RowPoints row(grid_);
  std::vector<double> holds(candidates.extent(0), 1.0);
  candidates.for_rows([&](int j, int k) {
    const Points centres = row.cells({candidates.low[0], j, k}, candidates.extent(0), 0);
    if (region.where) region.where->evaluate(centres, holds.data());
    for (int n = 0; n < candidates.extent(0); ++n) {
      const Index cell{grid_.axis(0).wrap(candidates.low[0] + n), grid_.axis(1).wrap(j), grid_.axis(2).wrap(k)};
      const double x = centres.position[0][n];
      const bool in_box =
          !region.box || (sheared ? x >= (*region.box)[0].low && x < (*region.box)[0].high : wanted.contains(cell));
      footprint.mask.push_back(in_box && holds[n] != 0);
    }
  });
  return tightened(footprint);
}

RowTable<int> Geometry::paint() const
{
  std::vector<std::vector<int>> regions_in_row(box_.rows());
  for (std::size_t region = 0; region < footprints_.size(); ++region)
    footprints_[region].box.for_rows(
        [&](int j, int k) { regions_in_row[box_.row_number(j, k)].push_back(int(region)); });

  const auto exists = [&](int j, int k) { return existing_.contains({existing_.low[0], j, k}); };
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(exists(j, k));
    for (const int region : regions_in_row[box_.row_number(j, k)])
      key.insert(key.end(), {region, footprints_[region].mask.empty() ? -1 : box_.row_number(j, k)});
  };
  const auto fill = [&](int j, int k, RowTable<int>::Lines lines) {
    if (exists(j, k))
      std::fill_n(lines[0] + (existing_.low[0] - box_.low[0]), existing_.extent(0), background_material);
    for (const int region : regions_in_row[box_.row_number(j, k)]) {
      const Footprint& footprint = footprints_[region];
      for (int i = footprint.box.low[0]; i < footprint.box.high[0]; ++i)
        if (footprint.contains({i, j, k})) lines[0][i - box_.low[0]] = material_of_region(region);
    }
  };
  return {box_, 1, describe, fill};
}

RowTable<double> Geometry::tabulate(const std::vector<std::vector<Expression>>& formulas, double time) const
{
  const auto varies_with = [&](Variable variable) {
    for (const auto& component : formulas)
      for (const Expression& formula : component)
        if (formula.depends_on(variable)) return true;
    return false;
  };
  const bool by_row = varies_with(Variable::y) || grid_.lattice() == Lattice::triangular;
  const bool by_plane = varies_with(Variable::z);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {materials_.id(j, k), by_row ? j : 0, by_plane ? k : 0});
  };
  RowPoints row(grid_);
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    for_runs({box_.low[0], j, k}, box_.extent(0), [&](int material, int offset, int count) {
      const Points centres = row.cells({box_.low[0] + offset, j, k}, count, time);
      for (std::size_t n = 0; n < formulas.size(); ++n) formulas[n][material].evaluate(centres, lines[n] + offset);
    });
  };
  return {box_, int(formulas.size()), describe, fill};
}

RowTable<double> Geometry::integrate(const RowTable<double>& density, const Box& corners) const
{
  const Box& nodes = grid_.owned();
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    metric_.corners().overlap(corners).for_each([&](const Corner& corner) {
      const Index cell = cell_at({nodes.low[0], j, k}, corner);
      const double* values = density.line(cell[1], cell[2], 0, cell[0]);
      const double* lengths = metric_.shares(0, nodes.low[0], corner[0]);
      const double area = metric_.cross_section(j, k, corner);
      for (int i = 0; i < nodes.extent(0); ++i) lines[0][i] += values[i] * lengths[i] * area;
    });
  };
  return {nodes, 1, [&](int j, int k, RowKey& key) { describe_around(j, k, density, key); }, fill};
}

}  // namespace calor
