// A node in the middle of each cell. Every surface and contact lies on the faces of the voxels.
#include <algorithm>
#include <cmath>

#include "geometry/geometry.hpp"
#include "petsc/mpi.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

bool has_zeros(const RowTable<double>& table)
{
  bool found = false;
  table.box().for_rows([&](int j, int k) {
    found = found || std::ranges::count(std::span(table.row(j, k)[0], table.box().extent(0)), 0.0);
  });
  return found;
}

class VoxelGeometry : public Geometry {
public:
  VoxelGeometry(const Grid& grid, const Problem& problem)
      : Geometry(grid, problem, false), has_contact_(material_count())
  {
    for (const Expression& cross : formulas_of(problem, cross_conductivity_role))
      if (!cross.is_zero())
        throw bad_input(cross.label(), " cannot be combined with -voxels, which are linked across their faces alone");
    for (std::size_t n = 0; n < problem.regions.size(); ++n) {
      const Region& region = problem.regions[n];
      if (!region.contact_resistance) continue;
      if (is_flat(region, grid.dimension())) planes_.emplace_back(region, material_of_region(n), grid);
      else has_contact_[material_of_region(n)] = true;
    }
    collectively(grid.comm(), [&] {
      materials_ = without_empty_voxels(problem);
      volumes_ = volumes_in(all_corners);
    });
    has_voids_ = on_any_rank(grid.comm(), has_zeros(volumes_));
  }

  [[nodiscard]] bool has_nodes_on_faces() const override { return false; }
  [[nodiscard]] bool links_cross_faces() const override { return true; }
  [[nodiscard]] bool depends_on_conductivity() const override { return true; }

  [[nodiscard]] Patch exposed_patch(std::size_t region) const override
  {
    Patch patch;
    cells_of(region).box.grown({1, 1, 1}).overlap(grid_.owned()).for_each([&](const Index& voxel) {
      for (int face = 0; is_solid(voxel) && face < 2 * grid_.dimension(); ++face) {
        if (labels_.at(voxel + along(face / 2, face % 2 ? 1 : -1)) != material_of_region(region)) continue;
        patch.add(grid_.owned().offset(voxel), volumes_.at(voxel) / grid_.axis(face / 2).widths[0]);
        place_next_entry(voxel, face, patch);
      }
    });
    return patch;
  }

  void place_on_face(int face, Patch& patch) const override
  {
    for (const PetscInt node : patch.nodes) place_next_entry(grid_.owned().index(node), face, patch);
  }

  /// Where both voxels' regions have one, the later region's counts.
  [[nodiscard]] Layers contacts_on(const Index& voxel, const Index& offset) const override
  {
    const int axis = axis_of(offset), own = materials_.at(voxel), other = materials_.at(voxel + offset);
    const Axis& line = grid_.axis(axis);
    const int above = line.wrap(voxel[axis] + int(offset[axis] > 0));
    Layer layer{std::max(has_contact_[own] ? own : no_material, has_contact_[other] ? other : no_material), true, 1,
                centre(voxel)};
    layer.centre[axis] = line.edge(above);
    Layers contacts;
    if (own != other && layer.material != no_material) contacts.push_back(layer);
    for (const Plane& plane : planes_) {
      layer.material = plane.material;
      if (plane.axis == axis && plane.above == above && plane.covers(layer.centre)) contacts.push_back(layer);
    }
    return contacts;
  }

private:
  /// A flat region with a contact resistance, on the nearest faces.
  struct Plane {
    Plane(const Region& region, int number, const Grid& grid)
        : material(number), box(region.box.value()), where(region.where)
    {
      while (box[axis].low != box[axis].high) ++axis;
      const Axis& line = grid.axis(axis);
      above = line.wrap(int(std::lround((box[axis].low - line.edge(0)) / line.widths[0])));
    }
    [[nodiscard]] bool covers(const Position& point) const
    {
      for (int other = 0; other < 3; ++other)
        if (other != axis && (point[other] < box[other].low || point[other] > box[other].high)) return false;
      return !where || (*where)(point) != 0;
    }
    int material, axis = 0, above = 0;
    Bounds box;
    std::optional<Expression> where;
  };

  /// On one face of its voxel.
  void place_next_entry(const Index& voxel, int face, Patch& patch) const
  {
    const Axis& line = grid_.axis(face / 2);
    Layer half{materials_.at(voxel), false, line.widths[0] / 2, centre(voxel)};
    half.direction[face / 2] = 1;
    patch.places.emplace_back(half.centre)[face / 2] = line.edge(voxel[face / 2] + face % 2);
    patch.depths.push_back({half});
  }

  [[nodiscard]] RowTable<int> without_empty_voxels(const Problem& problem) const;

  std::vector<bool> has_contact_;  ///< by material
  std::vector<Plane> planes_;
};

/// A voxel is empty where the conductivity is 0 along every axis. One that reads a switch has no value yet.
RowTable<int> VoxelGeometry::without_empty_voxels(const Problem& problem) const
{
  const std::vector<const Material*> properties = materials_of(problem);
  const double room_temperature = 293.15 - problem.kelvin_offset;
  const auto fill = [&, row = RowPoints(grid_), values = std::vector<double>(box_.extent(0))](
                        int j, int k, RowTable<int>::Lines lines) mutable {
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
  return RowTable<int>::threaded(box_, 1, {}, fill);
}

}  // namespace

std::unique_ptr<const Geometry> make_voxel_geometry(const Grid& grid, const Problem& problem)
{
  return std::make_unique<VoxelGeometry>(grid, problem);
}

}  // namespace calor
