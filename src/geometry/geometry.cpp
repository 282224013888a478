#include "geometry/geometry.hpp"

#include <map>

#include "geometry/cut/cuts.hpp"
#include "geometry/patch.hpp"
#include "petsc/mpi.hpp"

namespace calor {

Geometry::Geometry(const Grid& grid, const Problem& problem, bool follows_surfaces)
    : grid_(grid),
      metric_(grid, problem.order, problem.closure),
      scene_(std::make_shared<Scene>(grid, problem)),
      follows_surfaces_(follows_surfaces),
      box_(grid.owned()),
      existing_(cells_around(1)),
      is_solid_{false, true}
{
  for (int axis = 0; axis < grid.dimension(); ++axis)
    box_ = box_.with(axis, box_.low[axis] - 1, box_.high[axis] + 2 - grid.axis(axis).nodes_per_cell());
  for (const Region& region : problem.regions) {
    is_solid_.push_back(!region.is_void);
    has_voids_ = has_voids_ || region.is_void;
  }
  collectively(grid.comm(), [&] {
    // A cell may add to the links of the cells next to it.
    cuts_ = std::make_shared<Cuts>(*scene_, metric_, find_region_cells(problem), cells_around(2));
    materials_ = labels_ = paint();
  });
}

std::unique_ptr<const Geometry> make_geometry(const Grid& grid, const Problem& problem)
{
  return (problem.grid.voxels ? make_voxel_geometry : make_node_geometry)(grid, problem);
}

/// The cells of the domain within `depth` of this rank's nodes.
Box Geometry::cells_around(int depth) const
{
  Box cells = grid_.owned();
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    const Axis& line = grid_.axis(axis);
    cells = cells.with(axis, cells.low[axis] - depth, cells.high[axis] + depth + 1 - line.nodes_per_cell());
    if (!line.periodic) cells = cells.overlap(cells.with(axis, 0, line.cells()));
  }
  return cells;
}

std::vector<Index> Geometry::find_region_cells(const Problem& problem)
{
  std::vector<Index> on_surfaces;
  const Box wider = cells_around(3);
  bool in_contact = false;  // a contact on a grid plane belongs to the cells below it
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    const Scene::Member& member = scene_->regions[n];

    in_contact = follows_surfaces_ && (in_contact || member.has_contact);
    if (!member.shape) region_cells_.emplace_back();
    else if (region.triangles || in_contact || (follows_surfaces_ && !fills_whole_cells(region, grid_)))
      region_cells_.push_back(
          cells_by_bisection(region, *member.shape, grid_, existing_, wider, in_contact, [&](const Index& cell) {
            if (follows_surfaces_) on_surfaces.push_back(cell);
          }));
    else region_cells_.push_back(cells_by_centres(region, grid_, existing_));
  }
  for (const ContactPlane& plane : scene_->planes) {
    const Index turn{grid_.axis(0).cells(), grid_.axis(1).cells(), grid_.axis(2).cells()};
    Box{{-1, -1, -1}, {2, 2, 2}}.for_each([&](const Index& image) {
      plane.cells.shifted({image[0] * turn[0], image[1] * turn[1], image[2] * turn[2]})
          .overlap(wider)
          .for_each([&](const Index& cell) { on_surfaces.push_back(cell); });
    });
  }
  return on_surfaces;
}

double Geometry::volume_of(const Box& cells) const
{
  double volume = 1;
  for (int axis = 0; axis < grid_.dimension(); ++axis) {
    const Axis& line = grid_.axis(axis);
    const int first = line.wrap(cells.low[axis]);
    volume *= metric_.measure(axis, {line.edge(first), line.edge(first + cells.extent(axis))});
  }
  return volume;
}

void Geometry::for_cut_parts(const std::function<void(std::ptrdiff_t, const Index&, int, double)>& visit,
                             const Box& corners) const
{
  for (const CutCell& cut : cuts_->cells())
    for (const auto& [corner, material, volume] : cut.materials)
      if (const Index node = node_of(cut.cell, corner);
          grid_.owned().contains(node) && corners.contains(corner_around(corner)))
        visit(grid_.owned().offset(node), cut.cell, material, volume);
}

RowTable<double> Geometry::with_cut_parts(const RowTable<double>& sums,
                                          const std::function<double(const Index&, int)>& density,
                                          const Box& corners) const
{
  std::vector<NodeValue> values;
  for_cut_parts([&](std::ptrdiff_t node, const Index& cell, int material,
                    double volume) { values.emplace_back(node, volume * density(cell, material)); },
                corners);
  return plus(sums, std::move(values));
}

RowTable<double> plus(const RowTable<double>& table, std::vector<NodeValue> values)
{
  if (values.empty()) return table;
  std::ranges::stable_sort(values, {}, &NodeValue::first);
  const Box& box = table.box();
  const auto in_row = [&](int j, int k) {
    const auto from = [&](std::ptrdiff_t node) {
      return std::ranges::lower_bound(values, node, {}, &NodeValue::first);
    };
    return std::span(from(box.row_start(j, k)), from(box.row_start(j, k) + box.extent(0)));
  };
  const auto describe = [&](int j, int k, RowKey& key) {
    key = {table.id(j, k), in_row(j, k).empty() ? -1 : box.row_number(j, k)};
  };
  return RowTable<double>::threaded(box, 1, describe, [&](int j, int k, RowTable<double>::Lines lines) {
    std::copy_n(table.row(j, k)[0], box.extent(0), lines[0]);
    for (const auto& [node, value] : in_row(j, k)) lines[0][node - box.row_start(j, k)] += value;
  });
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
  return with_cut_parts(
      whole_volumes(corners), [](const Index&, int) { return 1.0; }, corners);
}

RowTable<double> Geometry::whole_volumes(const Box& corners) const
{
  return integrate(tabulate({std::vector<Expression>(is_solid_.size(), 1.0)}, 0), corners);
}

RowTable<int> Geometry::paint() const
{
  std::vector<std::vector<int>> regions_in_row(box_.rows());
  for (std::size_t region = 0; region < region_cells_.size(); ++region)
    region_cells_[region].box.for_rows(
        [&](int j, int k) { regions_in_row[box_.row_number(j, k)].push_back(int(region)); });

  const auto exists = [&](int j, int k) { return existing_.contains({existing_.low[0], j, k}); };
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(exists(j, k));
    for (const int region : regions_in_row[box_.row_number(j, k)])
      key.insert(key.end(), {region, region_cells_[region].mask.empty() ? -1 : box_.row_number(j, k)});
  };
  const auto fill = [&](int j, int k, RowTable<int>::Lines lines) {
    if (exists(j, k))
      std::fill_n(lines[0] + (existing_.low[0] - box_.low[0]), existing_.extent(0), background_material);
    for (const int region : regions_in_row[box_.row_number(j, k)]) {
      const CellSet& members = region_cells_[region];
      for (int i = members.box.low[0]; i < members.box.high[0]; ++i)
        if (members.contains({i, j, k})) lines[0][i - box_.low[0]] = material_of_region(region);
    }
  };
  return {box_, 1, describe, fill};
}

RowTable<double> Geometry::tabulate(const std::vector<std::vector<Expression>>& formulas, const Instant& when) const
{
  const auto varies_with = [&](Variable variable) {
    for (const auto& component : formulas)
      for (const Expression& formula : component)
        if (formula.depends_on(variable)) return true;
    return false;
  };
  const bool by_row = varies_with(Variable::y) || grid_.is_sheared();
  const bool by_plane = varies_with(Variable::z);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {materials_.id(j, k), by_row ? j : 0, by_plane ? k : 0});
  };
  const auto fill = [&, row = RowPoints(grid_)](int j, int k, RowTable<double>::Lines lines) mutable {
    for_runs({box_.low[0], j, k}, box_.extent(0), [&](int material, int offset, int count) {
      const Points centres = row.cells({box_.low[0] + offset, j, k}, count, when);
      for (std::size_t n = 0; n < formulas.size(); ++n) formulas[n][material].evaluate(centres, lines[n] + offset);
    });
  };
  return RowTable<double>::threaded(box_, int(formulas.size()), describe, fill);
}

RowTable<double> Geometry::integrate(const RowTable<double>& density, const Box& corners) const
{
  const Box& nodes = grid_.owned();
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    const Box wanted = metric_.corners().overlap(corners);
    for (int side = wanted.low[0]; side < wanted.high[0]; ++side) {
      std::array<const double*, 4> values{};
      std::array<double, 4> areas{};
      for (int n = 0; n < 4; ++n) {
        const Corner corner{side, n % 2, n / 2};
        const Index cell = cell_at({nodes.low[0], j, k}, corner);
        values[n] = density.line(cell[1], cell[2], 0, cell[0]);
        areas[n] = wanted.contains(corner) ? metric_.cross_section(j, k, corner) : 0;
      }
      const double* lengths = metric_.shares(0, nodes.low[0], side);
      // Summed so that mirror images have equal bits, and so share their line.
      for (int i = 0; i < nodes.extent(0); ++i)
        lines[0][i] += lengths[i] * ((values[0][i] * areas[0] + values[3][i] * areas[3]) +
                                     (values[1][i] * areas[1] + values[2][i] * areas[2]));
    }
  };
  return RowTable<double>::threaded(
      nodes, 1, [&](int j, int k, RowKey& key) { describe_around(j, k, density, key); }, fill);
}

}  // namespace calor
