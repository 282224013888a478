// Geometric multigrid with operator-dependent interpolation and Galerkin coarse operators, in precision T.
#pragma once

#include <deque>

#include "operator/kernels/operator.hpp"
#include "solvers/multigrid/coarse_solver.hpp"
#include "solvers/multigrid/coarsening.hpp"
#include "solvers/multigrid/smoother.hpp"
#include "solvers/multigrid/transfer.hpp"

namespace calor {

struct MultigridSettings {
  int sweeps = 2;       ///< before and after the coarse correction
  double omega = 1.15;  ///< on the finest level
  int coarse_size = 0;  ///< the most nodes to solve directly; 0 chooses
};

/// Every function that is not const is collective.
template <class T>
class Multigrid {
public:
  Multigrid(const Operator& system, const MultigridSettings& settings);

  /// Redoes only the diagonals and the coarsest factorisation.
  void set_shift(double shift);

  /// Whether every term of `system` is so near the finest level's that this hierarchy serves it about as well.
  bool resembles(const Operator& system);

  /// The levels hold A / unit(), which keeps any units within the range of single precision.
  [[nodiscard]] double unit() const { return unit_; }
  Field<T>& rhs() { return levels_.front().f; }
  Field<T>& solution() { return levels_.front().u; }

  /// One symmetric V-cycle from zero. `first` can write each row of rhs() as it is needed, and `last` read each row of
  /// solution() while it is in cache.
  void apply(const RowWork& first, const RowWork& last);
  /// Full multigrid up to the second level, interpolated to the first.
  void nested_guess(const RowWork& last);

  [[nodiscard]] std::vector<std::string> describe() const;

private:
  struct Level {
    Stencil<T> stencil;
    Field<T> u, f;
    std::unique_ptr<Smoother<T>> smoother;
    std::vector<Transfer<T>> transfers;  ///< along x, then along y and z if they coarsen
    std::deque<Field<T>> between;        ///< where each transfer ends, unless that is the next level itself
    std::optional<Exchange> gather;      ///< from there onto the next level's ranks
    bool visited_twice = false;
  };

  void add_level(Stencil<T> stencil);
  bool coarsen(Level& level, const KeptNodes& kept, double coarse_size);

  void cycle(std::size_t index, std::vector<Pass> down, bool from_zero, const RowWork& last);
  void solve_nested(std::size_t index, const RowWork& last);
  Pass restriction_pass(std::size_t index, bool of_residual);
  void finish_restriction(std::size_t index);
  Pass start_interpolation(std::size_t index);
  Field<T>& end_of(std::size_t index, std::size_t transfer, Field<T>& next_level);

  MultigridSettings settings_;
  double unit_ = 1, capacity_unit_ = 1;
  std::optional<double> shift_;
  std::deque<Level> levels_;
  CoarseSolver<T> coarse_solver_;
};

}  // namespace calor
