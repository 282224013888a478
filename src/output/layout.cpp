#include "output/layout.hpp"

#include <bit>

#include "petsc/mpi.hpp"

namespace calor {

Layout Layout::slab(std::int64_t n, std::int64_t count) const
{
  const int axis = dimension - 1;
  const auto cut = [&](std::int64_t at) { return local.low[axis] + int(at * local.extent(axis) / count); };
  Layout part = *this;
  part.local = local.with(axis, cut(n), cut(n + 1));
  for (Piece& piece : part.pieces) piece.source = piece.source.overlap(part.local);
  return part;
}

Layout node_layout(const Grid& grid, int components)
{
  Layout layout{grid.dimension(), {}, grid.owned(), {{grid.owned(), {}}}, components};
  for (int axis = 0; axis < 3; ++axis) {
    layout.whole.high[axis] = grid.axis(axis).nodes();
    if (grid.axis(axis).unknowns() == grid.axis(axis).nodes()) continue;
    const Box first_nodes = grid.owned().with(axis, 0, 1);
    for (const Layout::Piece& piece : std::vector(layout.pieces))
      layout.pieces.push_back({piece.source.overlap(first_nodes), piece.shift + along(axis, grid.axis(axis).cells())});
  }
  return layout;
}

Layout cell_layout(const Grid& grid)
{
  Layout layout{grid.dimension(), {}, grid.owned_cells(), {{grid.owned_cells(), {}}}};
  for (int axis = 0; axis < 3; ++axis) layout.whole.high[axis] = std::max(grid.axis(axis).cells(), 1);
  return layout;
}

std::uint64_t field_checksum(const Grid& grid, Vec field)
{
  const ReadView values(field);
  const Box whole = grid.partition().whole();
  const double* value = values.data();
  std::uint64_t sum = 0;
  grid.owned().for_each([&](const Index& node) {
    const auto bits = std::bit_cast<std::uint64_t>(*value++);
    sum += (bits ^ (bits >> 32)) * (2 * std::uint64_t(whole.offset(node)) + 1);  // an odd weight loses no bit
  });
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, grid.comm());
  return sum;
}

void on_first_rank(MPI_Comm comm, const std::function<void()>& work)
{
  collectively(comm, [&] {
    if (rank_of(comm) == 0) work();
  });
}

}  // namespace calor
