// Where a rank's values go in an array of a file.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "analysis/result.hpp"

namespace calor {

/// The `frame` of a dataset that holds one field and not a series of them.
inline constexpr std::int64_t only_frame = -1;

struct Layout {
  /// The indices `source` of this rank's values are stored at `source.shifted(shift)`.
  struct Piece {
    Box source;
    Index shift{};
  };

  int dimension = 0;
  Box whole;  ///< the file's array
  Box local;  ///< this rank's values, in storage order
  /// As many on every rank, though some be empty. The first is `local`; the others repeat the first node of periodic
  /// axes at their far ends.
  std::vector<Piece> pieces;
  int components = 1;  ///< values at each index

  /// The same for the nth of `count` slices of `local` across the slowest axis.
  [[nodiscard]] Layout slab(std::int64_t n, std::int64_t count) const;
};

Layout node_layout(const Grid& grid, int components = 1);
Layout cell_layout(const Grid& grid);

/// Collective. Sees every bit and its place, and does not depend on the ranks.
std::uint64_t field_checksum(const Grid& grid, Vec field);

/// Collective. Runs `work` on rank 0; if it throws, all ranks do.
void on_first_rank(MPI_Comm comm, const std::function<void()>& work);

}  // namespace calor
