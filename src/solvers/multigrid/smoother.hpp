// Gauss-Seidel and SOR by colours, so that the result does not depend on how the grid is shared among ranks and
// threads.
#pragma once

#include "grid/field.hpp"
#include "grid/sweep.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

enum class Direction { forward, backward };

/// A line of scratch for the calling thread, with readable margins.
template <class T>
T* scratch_line(int length)
{
  constexpr int margin = padded<T>(4);
  thread_local Pages pages;
  const std::size_t bytes = (padded<T>(length) + 2 * margin) * sizeof(T);
  if (!pages || pages.get_deleter().bytes < bytes) pages = allocate_pages(bytes);
  return static_cast<T*>(pages.get()) + margin;
}

/// Red and black serve the 3-, 5- and 7-point stencils, three colours the triangular lattice, and three or four the
/// wide stencil. The 9- and 27-point stencils of coarse levels colour their rows, and go red and black within each.
template <class T>
class Smoother {
public:
  /// `stencil` must outlive it, and keep its shift.
  Smoother(const Stencil<T>& stencil, double omega);

  [[nodiscard]] int colours() const { return colours_ * row_colours_[1] * row_colours_[2]; }
  [[nodiscard]] double flops_per_sweep() const { return stencil_.flops() + 4.0 * double(stencil_.box().size()); }

  /// Appends the passes of `sweeps` sweeps on A u = f. With `from_zero`, what `u` holds is ignored.
  void append(std::vector<Pass>& passes, Field<T>& u, const Field<T>& f, int sweeps, Direction direction,
              bool from_zero) const;

private:
  bool find_point_colouring();
  [[nodiscard]] Box ordered_nodes() const;
  [[nodiscard]] RowTable<T> invert_diagonal(double omega) const;
  [[nodiscard]] const T* weights_for(int colour, int j, int k) const
  {
    return phased_weights_[colour + phases_[0][j - stencil_.box().low[1]] + phases_[1][k - stencil_.box().low[2]]];
  }
  void start_row(int j, int k, Field<T>& u, const Field<T>& f) const;
  void relax_row(int j, int k, Field<T>& u, const Field<T>& f, Direction direction) const;
  void relax(const Links<T, T>& links, int link_count, const T* f, const T* weights, int j, int k, T* u) const;

  const Stencil<T>& stencil_;
  RowTable<T> inverse_diagonal_;
  int length_;
  int colours_ = 2;  ///< a node's colour is the dot product of its index and `steps_`, modulo this
  Index steps_{1, 0, 0}, row_colours_{1, 1, 1};
  RowTable<T> weights_;  ///< omega at every `colours_`-th node, for each phase
  std::array<std::vector<std::uint8_t>, 2>
      phases_;  ///< what a row's y and z add to it; a division costs a short row dearly
  std::array<const T*, 12> phased_weights_{};
};

}  // namespace calor
