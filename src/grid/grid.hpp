// The distributed grid: coordinates, this rank's nodes, and the DMDA that lays out the vectors.
#pragma once

#include <petscdm.h>

#include "grid/axis.hpp"
#include "grid/partition.hpp"
#include "petsc/handle.hpp"
#include "problem/problem.hpp"

namespace calor {

class Grid {
public:
  /// Collective. Refuses a grid that is too large for PETSc's indices or too small for the ranks.
  Grid(MPI_Comm comm, const Problem& problem);

  [[nodiscard]] MPI_Comm comm() const { return partition_.comm; }
  [[nodiscard]] int dimension() const { return settings_.dimension; }
  [[nodiscard]] Coordinates coordinates() const { return settings_.coordinates; }
  [[nodiscard]] Lattice lattice() const { return settings_.lattice; }
  [[nodiscard]] const Axis& axis(int axis) const { return axes_[axis]; }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  /// This rank's nodes, in the order of a vector's local entries. The repeated node of a periodic axis has no owner.
  [[nodiscard]] const Box& owned() const { return owned_; }
  /// The cells whose lowest corner this rank owns.
  [[nodiscard]] Box owned_cells() const;
  /// How far the stencil reaches along each axis.
  [[nodiscard]] Index reach() const { return reach_; }

  /// Whether x depends on the row, as on the triangular lattice.
  [[nodiscard]] bool is_sheared() const { return lattice() == Lattice::triangular; }
  /// What a point's x exceeds its axis coordinate by at height y: zero but on the triangular lattice.
  [[nodiscard]] double shear(double y) const;
  /// With `side`, just to that side of the node, but still in the domain.
  [[nodiscard]] Position position(const Index& node, const Index& side = {}) const;
  [[nodiscard]] std::string describe(const Position& position) const;

  /// Collective. A zeroed vector with an entry for each owned node.
  [[nodiscard]] Handle<Vec> create_vector() const;
  /// It builds its index maps, which cost more than a matrix-free solve, when something first needs them.
  [[nodiscard]] DM dmda() const { return dmda_; }
  /// Collective. Another like it. PETSc keeps the callbacks of a SNES or a TS on its DM, so each needs its own.
  [[nodiscard]] Handle<DM> clone_dmda() const;

private:
  GridSettings settings_;
  std::array<Axis, 3> axes_;
  Index reach_{};
  Partition partition_;
  Box owned_;
  Handle<DM> dmda_;
};

}  // namespace calor
