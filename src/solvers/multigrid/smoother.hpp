// Successive over-relaxation by colours. For each colour in turn, every node of that colour takes
//
//   u_i  +=  omega (f - A u)_i / A_ii.
//
// No link joins two nodes of one colour, so the result does not depend on how ranks and threads share the grid. See
// Trottenberg, Oosterlee and Schueller, Multigrid (2001), and for the factor Yavneh (SIAM J. Sci. Comput. 17, 1996).
// Where the colours cannot be kept apart, A_ii gains omega / 2 of the links in question, which keeps the sweep
// convergent, as in the l1 smoothers of Baker, Falgout, Kolev and Yang (SIAM J. Sci. Comput. 33, 2011).
#pragma once

#include "grid/field.hpp"
#include "grid/sweep.hpp"
#include "operator/kernels/stencil.hpp"
#include "solvers/multigrid/colouring.hpp"

namespace calor {

enum class Direction { forward, backward };

/// It keeps its own copy of the stencil, and the iterate u, both split by colour. Not collective, but its passes are.
template <class T>
class Smoother {
public:
  /// `stencil` has no mask. set_shift() must follow.
  Smoother(const Stencil<T>& stencil, double omega, int most_colours = 2);

  void set_shift(double shift);
  [[nodiscard]] const ColouredField<T>& u() const { return u_; }
  /// Of one application of the stencil on this rank.
  [[nodiscard]] double flops() const { return flops_; }
  [[nodiscard]] double flops_per_sweep() const { return flops_ + 4.0 * double(u_.box().size()); }

  /// Appends the passes of `sweeps` sweeps on A u = f. With `from_zero`, what u holds is ignored.
  void append(std::vector<Pass>& passes, const Field<T>& f, int sweeps, Direction direction, bool from_zero);
  /// The pass that follows a forward sweep, and hands each row of f - A u, split by colour, to `use`.
  Pass residual_pass(const Field<T>& f, std::function<void(int j, int k, T* residual)> use);

private:
  /// A factor of relaxation need not be exact, so in single precision it keeps only its upper 16 bits.
  using Factor = std::conditional_t<std::is_same_v<T, float>, std::uint16_t, T>;
  struct Sublattice {
    Stencil<T> stencil;
    std::vector<std::ptrdiff_t> steps;  ///< in u, for each link
    RowTable<Factor> factors;           ///< omega / A_ii
  };

  [[nodiscard]] RowTable<Factor> factors_of(int sublattice) const;
  Pass after(unsigned changed_colours, RowWork work);
  template <class Finish>
  void for_residuals(int sublattice, int j, int k, const T* f, Finish finish) const;
  void start_row(int j, int k, const T* f) const;
  void relax(int sublattice, int j, int k, const T* f) const;

  ColouredField<T> u_;
  std::vector<Sublattice> sublattices_;
  double omega_, flops_;
};

}  // namespace calor
