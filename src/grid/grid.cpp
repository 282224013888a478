#include "grid/grid.hpp"

#include <omp.h>

#include <cmath>
#include <limits>

#include "grid/sweep.hpp"
#include "petsc/dmda.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

void check_index_range(const Problem& problem)
{
  double total = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const double nodes = count_nodes(problem, axis);
    if (nodes > 1e9)
      throw bad_input("the grid is too large: ", nodes, " nodes along ", "xyz"[axis], "; the limit is 1e9");
    total *= nodes;
  }
  if (total > 0.99 * double(std::numeric_limits<PetscInt>::max()))
    throw bad_input("the grid is too large: ", total, " nodes are too many for this PETSc's ", 8 * sizeof(PetscInt),
                    "-bit indices; use fewer, or a PETSc built --with-64-bit-indices");
}

Partition share_among_ranks(MPI_Comm comm, const std::array<Axis, 3>& axes, int dimension, int reach,
                            const Index& wanted)
{
  Index nodes{};
  std::string size;
  for (int axis = 0; axis < 3; ++axis) {
    nodes[axis] = axes[axis].unknowns();
    if (axis < dimension) size += text(axis ? " x " : "", axes[axis].nodes());
    if (axes[axis].periodic && nodes[axis] <= reach)
      throw bad_input("-periodic ", "xyz"[axis], " needs at least ", reach + 2, " nodes along that axis");
  }
  const int ranks = size_of(comm);
  const Index slices = choose_slices(ranks, nodes, reach, wanted);
  if (slices[0]) return make_partition(comm, nodes, slices, {axes[0].periodic, axes[1].periodic, axes[2].periodic});
  int fewer = ranks;
  while (!choose_slices(fewer, nodes, reach, {})[0]) --fewer;
  if (fewer == ranks)
    throw bad_input("the -da_processors_ options do not share a grid of ", size, " nodes among ", ranks, " ranks");
  throw bad_input("a grid of ", size, " nodes is too small for ", ranks, " ranks: use a finer grid, or ", fewer,
                  fewer == 1 ? " rank" : " ranks");
}

/// It holds copies, because a viewer may keep a DMDA for longer than its Grid lives.
struct CoordinateSetter {
  std::array<std::vector<double>, 3> lines;
  std::vector<double> shears;
  Box owned;

  void operator()(DM dmda) const
  {
    PetscInt dimension = 0;
    DM of_coordinates = nullptr;
    Handle<Vec> coordinates;
    check(DMGetDimension(dmda, &dimension));
    check(DMGetCoordinateDM(dmda, &of_coordinates));
    check(DMCreateGlobalVector(of_coordinates, coordinates.out()));
    {
      const WriteView values(coordinates);
      double* next = values.data();
      owned.for_each([&](const Index& node) {
        for (int axis = 0; axis < dimension; ++axis) *next++ = lines[axis][node[axis]] + (axis ? 0 : shears[node[1]]);
      });
    }
    check(DMSetCoordinates(dmda, coordinates));
  }
};

}  // namespace

Grid::Grid(MPI_Comm comm, const Problem& problem) : settings_(problem.grid)
{
  check_index_range(problem);
  // The closure of order 4 joins a face to the third node from it.
  const int reach = problem.order == 2 ? 1 : problem.closure == Closure::exact ? 2 : 3;
  for (int axis = 0; axis < dimension(); ++axis) {
    axes_[axis] = make_axis(problem, axis);
    reach_[axis] = reach;
  }
  partition_ = share_among_ranks(comm, axes_, dimension(), reach, problem.plan.linear.slices);
  owned_ = partition_.owned();
  dmda_ = clone_dmda();
  if (problem.plan.linear.views_dmda) {
    check(DMSetUp(dmda_));  // which answers -dm_view
    check(DMViewFromOptions(dmda_, nullptr, "-da_view"));
  }
}

Box Grid::owned_cells() const
{
  Box cells = owned_;
  for (int axis = 0; axis < dimension(); ++axis) cells.high[axis] = std::min(cells.high[axis], axes_[axis].cells());
  return cells;
}

double Grid::shear(double y) const
{
  return lattice() == Lattice::triangular ? (y - axes_[1].coordinates.front()) / std::sqrt(3.0) : 0;
}

Position Grid::position(const Index& node, const Index& side) const
{
  const double y = axes_[1].beside(node[1], side[1]);
  return {axes_[0].beside(node[0], side[0]) + shear(y), y, axes_[2].beside(node[2], side[2])};
}

std::string Grid::describe(const Position& position) const
{
  std::string words;
  for (int axis = 0; axis < dimension(); ++axis) words += text(axis ? ", " : "", "xyz"[axis], " = ", position[axis]);
  return words;
}

Handle<Vec> Grid::create_vector() const
{
  Handle<Vec> vector;
  check(DMCreateGlobalVector(dmda_, vector.out()));
  return vector;
}

Handle<DM> Grid::clone_dmda() const
{
  std::array<std::vector<PetscInt>, 3> ranges;
  for (int axis = 0; axis < 3; ++axis)
    for (int slice = 0; slice < partition_.slices(axis); ++slice)
      ranges[axis].push_back(partition_.cuts[axis][slice + 1] - partition_.cuts[axis][slice]);
  const auto boundary = [&](int axis) { return axes_[axis].periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE; };

  Handle<DM> dmda;
  check(DMDACreate(comm(), dmda.out()));
  check(DMSetDimension(dmda, dimension()));
  check(DMDASetSizes(dmda, partition_.nodes(0), partition_.nodes(1), partition_.nodes(2)));
  check(DMDASetDof(dmda, 1));
  // Tensors, cut cells and the triangular lattice link a node to its corners; order 4 has none of them.
  check(DMDASetStencilType(dmda, reach_[0] == 1 ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
  check(DMDASetStencilWidth(dmda, reach_[0]));
  check(DMDASetBoundaryType(dmda, boundary(0), boundary(1), boundary(2)));
  check(DMSetFromOptions(dmda));
  // The partition has heeded -da_processors_x and its like, and has decided what they leave open.
  check(DMDASetNumProcs(dmda, partition_.slices(0), partition_.slices(1), partition_.slices(2)));
  check(DMDASetOwnershipRanges(dmda, ranges[0].data(), ranges[1].data(), ranges[2].data()));

  CoordinateSetter coordinates{{axes_[0].coordinates, axes_[1].coordinates, axes_[2].coordinates}, {}, owned_};
  for (const double y : axes_[1].coordinates) coordinates.shears.push_back(shear(y));
  const std::ptrdiff_t size = partition_.whole().size();
  set_up_lazily(dmda, {PetscInt(owned_.size()), PetscInt(size),
                       omp_get_max_threads() > 1 && size / size_of(comm()) >= threaded_from, std::move(coordinates)});
  return dmda;
}

}  // namespace calor
