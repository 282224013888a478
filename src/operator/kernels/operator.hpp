// shift C + K on the free nodes as a PETSc Mat, matrix-free or assembled.
//
// It is a stencil on the grid and, where the case has further terms, a Border around that.
// A held or void node keeps its place in the vectors. Its row has a diagonal entry alone, and nothing refers to it.
#pragma once

#include <petscmat.h>

#include <optional>

#include "grid/field.hpp"
#include "grid/grid.hpp"
#include "operator/kernels/border.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

class Operator {
public:
  /// Collective.
  Operator(const Grid& grid, bool assembled) : Operator(Unknowns(grid), false, assembled) {}
  Operator(const Unknowns& unknowns, bool has_border, bool assembled);
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  /// The Operator behind a stencil_matrix(). `user` names who asks, for the refusal of any other Mat.
  static Operator& of(Mat matrix, const char* user);

  /// Collective. `compact` is a symmetric stencil of nearest neighbours that resembles `exact`, if that is not one.
  /// A border must have been set before.
  void set_stencil(Stencil<double> exact, std::optional<Stencil<double>> compact, bool symmetric, double shift);
  /// Frees the stencils, so that their successors need not lie beside them. set_stencil() must follow.
  void clear();
  /// Collective.
  void set_shift(double shift);

  /// Collective. r = b - A x, where r may be b.
  void residual(Vec b, Vec x, Vec r);

  /// Collective. See Border.
  void eliminate_massless(Vec x)
  {
    if (border_) border_->eliminate_massless(x);
  }

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Unknowns& unknowns() const { return unknowns_; }
  /// Null if the stencil is all there is.
  [[nodiscard]] Border* border() const { return border_.get(); }
  [[nodiscard]] Mat matrix() const { return border_ ? whole_ : matrix_; }
  /// Over the grid's nodes alone.
  [[nodiscard]] Mat stencil_matrix() const { return matrix_; }
  [[nodiscard]] bool is_assembled() const { return assembled_; }
  [[nodiscard]] const Stencil<double>& stencil() const { return exact_; }
  /// Of the whole matrix.
  [[nodiscard]] StateTable diagonal() const;
  /// What multigrid coarsens. Its own shift is not kept up to date.
  [[nodiscard]] const Stencil<double>& compact() const { return compact_ ? *compact_ : exact_; }
  [[nodiscard]] double shift() const { return shift_; }
  /// Counts the calls of set_stencil(), so that a preconditioner can tell a new stencil from a new shift.
  [[nodiscard]] std::int64_t version() const { return version_; }

  double idle_diagonal = 0;  ///< the entry in the rows of held and void nodes; the first linearisation sets it

private:
  [[nodiscard]] Handle<Mat> create_shell(const Unknowns& layout);
  void create_whole();
  void preallocate();
  void assemble();
  void multiply(Mat matrix, Vec x, Vec y, bool transposed);
  void changed();

  const Grid& grid_;
  Unknowns unknowns_;
  std::unique_ptr<Border> border_;
  bool assembled_, symmetric_ = true, has_entries_ = false;
  Handle<Mat> matrix_, whole_;
  Ghosted input_;
  Stencil<double> exact_;
  std::optional<Stencil<double>> compact_, transposed_;
  double shift_ = 0;
  std::int64_t version_ = 0;
};

}  // namespace calor
