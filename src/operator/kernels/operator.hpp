// shift C + K on the free nodes as a PETSc Mat, matrix-free or assembled.
//
// A held or void node keeps its place in the vectors. Its row has a diagonal entry alone, and nothing refers to it.
#pragma once

#include <petscmat.h>

#include <optional>

#include "grid/field.hpp"
#include "grid/grid.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

class Operator {
public:
  /// Collective.
  Operator(const Grid& grid, bool assembled);
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  /// The Operator behind a Mat. `user` names who asks, for the refusal of any other Mat.
  static Operator& of(Mat matrix, const char* user);

  /// Collective. `compact` is a symmetric stencil of nearest neighbours that resembles `exact`, if that is not one.
  void set_stencil(Stencil<double> exact, std::optional<Stencil<double>> compact, bool symmetric, double shift);
  /// Frees the stencils, so that their successors need not lie beside them. set_stencil() must follow.
  void clear();
  /// Collective.
  void set_shift(double shift);

  /// Collective. r = b - A x, where r may be b.
  void residual(Vec b, Vec x, Vec r);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] Mat matrix() const { return matrix_; }
  [[nodiscard]] bool is_assembled() const { return assembled_; }
  [[nodiscard]] const Stencil<double>& stencil() const { return exact_; }
  /// What multigrid coarsens. Its own shift is not kept up to date.
  [[nodiscard]] const Stencil<double>& compact() const { return compact_ ? *compact_ : exact_; }
  [[nodiscard]] double shift() const { return shift_; }
  /// Counts the calls of set_stencil(), so that a preconditioner can tell a new stencil from a new shift.
  [[nodiscard]] std::int64_t version() const { return version_; }

  double idle_diagonal = 0;  ///< the entry in the rows of held and void nodes; the first linearisation sets it

private:
  void create_shell();
  void preallocate();
  void assemble();
  void multiply(const Stencil<double>& stencil, Vec x, Vec y);
  void changed();

  const Grid& grid_;
  bool assembled_, symmetric_ = true, has_entries_ = false;
  Handle<Mat> matrix_;
  Ghosted input_;
  Stencil<double> exact_;
  std::optional<Stencil<double>> compact_, transposed_;
  double shift_ = 0;
  std::int64_t version_ = 0;
};

/// Copies one component of a table of this rank's nodes into a vector.
void copy_to_vector(const RowTable<double>& table, int component, Vec vector);

}  // namespace calor
