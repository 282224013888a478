// Interpolation along one axis, with weights from the operator, and its transpose. A level's P is the product of one
// for each axis.
//
// A dropped node follows its two kept neighbours in proportion to the conductance towards each, summed across the
// stencil. That keeps the heat flux continuous over a material jump, and carries nothing across a void.
#pragma once

#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

/// A kept node has only the first weight, which is 1, or 0 if it has no links. A dropped one has the other two.
enum Weight { from_self, from_lower, from_upper };

template <class T>
class Transfer {
public:
  /// `terms` are those of `fine`, with a halo along `axis`.
  Transfer(const Stencil<T>& fine, const RowTable<T>& terms, int axis, std::vector<int> kept);

  [[nodiscard]] int axis() const { return axis_; }
  [[nodiscard]] const std::vector<int>& kept() const { return kept_; }
  [[nodiscard]] const Partition& coarse_partition() const { return coarse_; }
  [[nodiscard]] const RowTable<T>& weights() const { return weights_; }
  /// Of a restriction or an interpolation on this rank.
  [[nodiscard]] double flops() const { return 5.0 * double(coarse_.owned().size()); }

  /// Along x, a row at a time, so that these can join a sweep. The caller sees to the coarse halo.
  void restrict_row(int j, int k, const T* fine, T* coarse) const;
  void add_interpolated_row(int j, int k, const T* coarse, T* fine) const;

  /// Along y or z. Collective.
  void restrict_to(const Field<T>& fine, Field<T>& coarse) const;
  void interpolate(Field<T>& coarse, Field<T>& fine) const;

private:
  /// Kept nodes in a row that are all followed by a dropped one, or all not. Indices count from this rank's first.
  struct Run {
    int coarse, fine, count, stride;
  };

  void fill_weights(const Stencil<T>& fine, const RowTable<T>& terms, int j, int k,
                    typename RowTable<T>::Lines lines) const;
  [[nodiscard]] bool is_kept(int node) const { return kept_[coarse_below_[node - first_]] == node; }

  int axis_, first_;
  std::vector<int> kept_;
  std::vector<int> coarse_below_;  ///< for each owned fine node, the coarse node at or before it
  Partition coarse_;
  RowTable<T> weights_;
  std::vector<Run> runs_;
};

}  // namespace calor
