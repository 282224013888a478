// Where the solid lies, around this rank's nodes: its materials, volumes, links and surfaces.
//
// A cell is whole, with one material, or cut; the cuts have a part of their own. There are two kinds of Geometry: with
// the nodes at the corners of the cells, and with voxels, which have a node in the middle of each.
#pragma once

#include "geometry/cell_set.hpp"
#include "geometry/metric.hpp"
#include "geometry/patch.hpp"
#include "grid/row_table.hpp"
#include "grid/sparse.hpp"

namespace calor {

class Cuts;
struct Scene;

/// The axis whose conductivity a link takes.
constexpr int axis_of(const Index& offset) { return offset[0] ? 0 : offset[1] ? 1 : 2; }

/// A table of one component, with `values` added to it.
RowTable<double> plus(const RowTable<double>& table, std::vector<NodeValue> values);

/// A cell's material is numbered by the last region that holds it. No function is collective, but those that evaluate
/// formulas may throw on one rank alone.
class Geometry {
public:
  /// How many cells beyond this rank's nodes it may evaluate formulas.
  static constexpr int looks_beyond = 6;

  Geometry(const Geometry&) = delete;
  Geometry& operator=(const Geometry&) = delete;
  virtual ~Geometry() = default;

  /// Whether nodes lie on the faces of the domain and of whole cells, or else half a cell from them.
  [[nodiscard]] virtual bool has_nodes_on_faces() const = 0;
  /// Whether a link passes through two cells in series, or else runs along an edge with the cells around it in
  /// parallel.
  [[nodiscard]] virtual bool links_cross_faces() const = 0;
  /// Whether the conductivities decide what is solid.
  [[nodiscard]] virtual bool depends_on_conductivity() const = 0;
  /// The areas where the solid meets a void region.
  [[nodiscard]] virtual Patch exposed_patch(std::size_t region) const = 0;
  /// Gives the patch of a face of the domain its places and depths, if its nodes do not lie on it.
  virtual void place_on_face(int /*face*/, Patch& /*patch*/) const {}
  /// The contacts that a link passes through, if it crosses a face.
  [[nodiscard]] virtual Layers contacts_on(const Index& /*node*/, const Index& /*offset*/) const { return {}; }

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Metric& metric() const { return metric_; }
  [[nodiscard]] const Scene& scene() const { return *scene_; }
  /// Whether surfaces lie where the case puts them, and not on the faces of cells.
  [[nodiscard]] bool follows_surfaces() const { return follows_surfaces_; }
  [[nodiscard]] const Cuts& cuts() const { return *cuts_; }
  /// On any rank.
  [[nodiscard]] bool has_cuts() const { return has_cuts_; }

  /// Whether, on any rank, some surface lies between the nodes.
  [[nodiscard]] bool has_offset_surfaces() const { return !has_nodes_on_faces() || has_cuts_; }
  /// The material of each whole cell; a cut one has none.
  [[nodiscard]] const RowTable<int>& materials() const { return materials_; }
  /// The material at the centre of each cell.
  [[nodiscard]] const RowTable<int>& labels() const { return labels_; }
  [[nodiscard]] int material_count() const { return int(is_solid_.size()); }
  [[nodiscard]] bool is_solid_material(int material) const { return is_solid_[material]; }
  /// Whether a cell is whole and solid.
  [[nodiscard]] bool is_solid(const Index& cell) const { return is_solid_[materials_.at(cell)]; }
  [[nodiscard]] bool has_voids() const { return has_voids_; }
  [[nodiscard]] const CellSet& cells_of(std::size_t region) const { return region_cells_[region]; }

  /// The offsets from a node to those that it is linked with. Those along x come first.
  [[nodiscard]] std::vector<Index> link_offsets(int order) const;
  /// Adds to `line` the conductances of the links at `offset` from row (j, k), as far as whole cells give them.
  /// `conductivity(cell)` gives k along that link for a row's worth of cells from `cell`.
  void add_conductances(int j, int k, const Index& offset, int order,
                        const std::function<const double*(const Index& cell)>& conductivity, double* line) const;

  /// Of a block of cells that does not cross a seam, solid or not.
  [[nodiscard]] double volume_of(const Box& cells) const;
  /// Where the properties of a cell are taken.
  [[nodiscard]] Position centre(const Index& cell) const;

  /// The solid volume of each owned node's box; zero in voids.
  [[nodiscard]] const RowTable<double>& volumes() const { return volumes_; }
  /// The same without the cut cells.
  [[nodiscard]] RowTable<double> whole_volumes(const Box& corners = all_corners) const;
  /// The same with them, for some of its corners.
  [[nodiscard]] RowTable<double> volumes_in(const Box& corners) const;
  /// For each owned node, the sum over the whole cells around it of their share of its box times `density`.
  [[nodiscard]] RowTable<double> integrate(const RowTable<double>& density, const Box& corners = all_corners) const;
  /// Calls `visit(node, cell, material, volume)` for each part of a cut cell in some corners of an owned node's box.
  /// The node is given by its place in a vector.
  void for_cut_parts(const std::function<void(std::ptrdiff_t, const Index&, int, double)>& visit,
                     const Box& corners = all_corners) const;
  /// `sums` plus each such part's volume times `density(cell, material)`.
  [[nodiscard]] RowTable<double> with_cut_parts(const RowTable<double>& sums,
                                                const std::function<double(const Index&, int)>& density,
                                                const Box& corners = all_corners) const;
  /// Adds to `key` the geometry of row (j, k) of nodes, and the rows of `table` around it.
  template <class T>
  void describe_around(int j, int k, const RowTable<T>& table, RowKey& key) const
  {
    key.insert(key.end(), {metric_.kind(1, j), metric_.kind(2, k), table.id(j - 1, k - 1), table.id(j, k - 1),
                           table.id(j - 1, k), table.id(j, k)});
  }

  /// Calls `visit(material, offset, count)` for each run of one solid material among `count` cells from `first`.
  template <class Visit>
  void for_runs(const Index& first, int count, Visit&& visit) const
  {
    const int* line = materials_.line(first[1], first[2], 0, first[0]);
    for (int start = 0, end = 0; start < count; start = end) {
      while (end < count && line[end] == line[start]) ++end;
      if (is_solid_[line[start]]) visit(line[start], start, end - start);
    }
  }

  /// Calls `visit(offset, count)` for each run of solid nodes in an owned row. Formulas need no value in a void.
  template <class Visit>
  void for_solid_nodes(int j, int k, Visit&& visit) const
  {
    const double* volume = volumes_.row(j, k)[0];
    const int length = volumes_.box().extent(0);
    for (int start = 0, end = 0; start < length; start = end + 1) {
      end = has_voids_ ? int(std::find(volume + start, volume + length, 0.0) - volume) : length;
      if (end > start) visit(start, end - start);
    }
  }

  /// `formulas[component][material]` at the centres of the solid cells.
  [[nodiscard]] RowTable<double> tabulate(const std::vector<std::vector<Expression>>& formulas,
                                          const Instant& when) const;

protected:
  /// Collective. It leaves each whole cell with the material at its centre, and the volumes to be found.
  Geometry(const Grid& grid, const Problem& problem, bool follows_surfaces);

  [[nodiscard]] Box cells_around(int depth) const;
  /// Returns the cells that surfaces may cut.
  std::vector<Index> find_region_cells(const Problem& problem);

  [[nodiscard]] RowTable<int> paint() const;

  const Grid& grid_;
  Metric metric_;
  std::shared_ptr<const Scene> scene_;
  bool follows_surfaces_, has_cuts_ = false;
  std::shared_ptr<Cuts> cuts_;
  Box box_;       ///< every cell that touches an owned node
  Box existing_;  ///< those of them inside the domain
  std::vector<bool> is_solid_;
  bool has_voids_ = false;
  std::vector<CellSet> region_cells_;
  RowTable<int> labels_, materials_;
  RowTable<double> volumes_;
};

/// Collective.
std::unique_ptr<const Geometry> make_geometry(const Grid& grid, const Problem& problem);
// Those that it chooses from.
std::unique_ptr<const Geometry> make_node_geometry(const Grid& grid, const Problem& problem);
std::unique_ptr<const Geometry> make_voxel_geometry(const Grid& grid, const Problem& problem);

}  // namespace calor
