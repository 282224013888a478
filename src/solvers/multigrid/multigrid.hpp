// Geometric multigrid with operator-dependent interpolation and Galerkin coarse operators, in precision T.
// docs/multigrid.md describes the method as a whole.
#pragma once

#include "operator/kernels/operator.hpp"
#include "solvers/multigrid/coarse_solver.hpp"
#include "solvers/multigrid/smoother.hpp"
#include "solvers/multigrid/transfer.hpp"

namespace calor {

struct MultigridSettings {
  int sweeps = 2;       ///< before and after the coarse correction
  double omega = 1.15;  ///< on the finest level
  int coarse_size = 0;  ///< the most nodes to solve directly; 0 chooses
};

/// It keeps nothing of the operator's. Every function that is not const is collective.
template <class T>
class Multigrid {
public:
  Multigrid(const Operator& system, const MultigridSettings& settings);

  /// Redoes only the diagonals and the coarsest factorisation.
  void set_shift(double shift);

  /// The levels hold A / unit(), which keeps any units within the range of single precision.
  [[nodiscard]] double unit() const { return unit_; }
  Field<T>& rhs() { return rhs_; }
  [[nodiscard]] const ColouredField<T>& solution() const { return levels_.front()->smoother->u(); }

  /// One symmetric V-cycle from zero. `first` can write each row of rhs() as it is needed, and `last` read each row of
  /// solution() while it is in cache.
  void apply(const RowWork& first, const RowWork& last);
  /// Full multigrid up to the second level, interpolated to the first.
  void nested_guess(const RowWork& last);

  [[nodiscard]] std::vector<std::string> describe() const;

private:
  /// Below the finest, a level's right-hand side f is overwritten with its solution, for the transfer to take.
  struct Level {
    Field<T>* f = nullptr;
    std::unique_ptr<Smoother<T>> smoother;    ///< with the stencil and the iterate u
    std::unique_ptr<CoarseSolver<T>> solver;  ///< instead, on a last level
    std::unique_ptr<Transfer<T>> transfer;    ///< from the level above
    std::vector<Level*> below;                ///< more than one only under the finest, for a mix of anisotropies
    int sweeps = 0, visits = 1;
    std::string description;
  };

  Level& add_level(const Stencil<T>& stencil, int depth);
  void add_levels_below(Level& level, Stencil<T> stencil, Coarsening coarsening, double coarse_size, bool rough);

  void cycle(Level& level, const RowWork& first, bool from_zero, const RowWork& last);
  void correct(Level& level);
  void solve_nested(Level& level, const RowWork& last);
  static RowWork add_corrections(const Level& level, T factor);
  static RowWork hand_back(const Level& level);

  MultigridSettings settings_;
  double unit_ = 1, capacity_unit_ = 1;
  std::optional<double> shift_;
  Field<T> rhs_;
  std::vector<std::unique_ptr<Level>> levels_;
};

}  // namespace calor
