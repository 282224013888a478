// Between a level and the next: interpolation P = P_x P_y P_z, one axis at a time, and restriction, which is P^T.
//
//   (P_x U)_i = w_self U(i)  +  w_lower U(i - 1)  +  w_upper U(i + 1),
//
// where U(i) is the coarse value at fine node i, if that is kept. interpolation.hpp gives the weights and their source.
#pragma once

#include "grid/field.hpp"
#include "solvers/multigrid/coarsening.hpp"
#include "solvers/multigrid/colouring.hpp"
#include "solvers/multigrid/galerkin.hpp"

namespace calor {

/// Along x, between a fine row split by parity and a coarse one in natural order. The caller sees to the coarse halo.
template <class T>
class RowTransfer {
public:
  RowTransfer() = default;
  explicit RowTransfer(const Interpolation& plan);

  /// It clears the gaps of `fine`.
  void restrict_row(int j, int k, T* fine, T* coarse) const;
  void add_interpolated_row(int j, int k, const T* coarse, T factor, T* fine) const;

private:
  /// Kept nodes that follow each other in one sublattice.
  struct Run {
    int coarse, fine, count;
  };
  /// The positions that cover a sublattice's kept or dropped nodes, and how far off their neighbours lie.
  struct Range {
    int first = 0, end = 0, before = 0, after = 0;
  };

  Sublattices sublattices_;
  RowTable<std::uint8_t> weights_;
  std::vector<Run> runs_, singles_;
  std::array<Range, 2> kept_, dropped_;
  int coarse_length_ = 0;
  std::array<int, 3> ends_{};  ///< the positions of the last node, and of those just before and after the row
};

/// Every function but those for a row is collective.
template <class T>
class Transfer {
public:
  /// Replaces `stencil`, which must have no mask, by the next level's, on one rank if it has at most `small` nodes.
  /// Its intermediate fields lie in the memory of `host`'s, a transfer that is never in use at the same time.
  Transfer(Stencil<T>& stencil, const KeptNodes& kept, Lumping lumping, double small, const Transfer* host = nullptr);

  /// Restriction ends here, and interpolation starts.
  [[nodiscard]] Field<T>& coarse() { return fields_.back(); }
  /// Of a restriction or an interpolation on this rank.
  [[nodiscard]] double flops() const { return flops_; }

  /// A restriction takes each fine row, split by parity, and is then finished. The rows can be part of a sweep.
  void restrict_row(int j, int k, T* fine) const { along_x_.restrict_row(j, k, fine, fields_.front().row(j, k)); }
  void finish_restriction();
  /// An interpolation is started, and then added to each fine row.
  void start_interpolation();
  void add_interpolated_row(int j, int k, T factor, T* fine) const
  {
    along_x_.add_interpolated_row(j, k, fields_.front().row(j, k), factor, fine);
  }

private:
  RowTransfer<T> along_x_;
  std::vector<Interpolation> across_;  ///< along y and z, if they coarsen
  std::optional<Courier<T>> gather_;   ///< onto the next level's ranks, if those differ
  std::vector<Field<T>> fields_;       ///< where each of these steps ends
  double flops_ = 0;
};

}  // namespace calor
