// K v = lambda B v on the free nodes, for a diagonal B, as a standard symmetric problem:
//
//   S y = lambda y,   S = B^-1/2 K B^-1/2,   y = B^1/2 v.
//
// In that form a residual beside its eigenvalue bounds that value's error, whatever the units and the sizes of the
// cells (Parlett, The Symmetric Eigenvalue Problem, 1998). Vectors are zero where an unknown is not free.
// They are zero too where B is: such an unknown follows the others, and K stands for its Schur complement.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "operator/bodies_pins.hpp"

namespace calor {

/// Every function is collective. The arguments of the constructor must outlive it.
class Pencil {
public:
  Pencil(Balance& balance, const Bodies& bodies, const std::vector<bool>& is_island, LinearSolver& solver,
         const StateTable& mass);

  [[nodiscard]] const Grid& grid() const { return balance_.model().grid(); }
  [[nodiscard]] Handle<Vec> create_vector() const { return balance_.model().create_state(); }
  /// A place in the grid for each entry, the same on any ranks. The further unknowns lie in a row of their own.
  [[nodiscard]] Index place_of(std::ptrdiff_t entry) const;
  [[nodiscard]] std::int64_t size() const { return size_; }
  [[nodiscard]] bool has_massless() const { return has_massless_; }
  /// No eigenvalue lies below minus this. It is zero unless a source grows with T.
  [[nodiscard]] double growth() const { return growth_; }
  /// About the largest eigenvalue.
  [[nodiscard]] double fastest() const { return fastest_; }
  /// Each is an eigenvalue of zero.
  [[nodiscard]] std::int64_t islands() const { return islands_; }

  /// All that follows is for S + shift.
  void set_shift(double shift);
  /// A shift of 0, at which solve() leaves out the islands' constants. multiply() then needs a new shift.
  void pin_islands();
  [[nodiscard]] double shift() const { return shift_; }

  void multiply(Vec y, Vec result) const;
  /// Throws not_converged().
  void solve(Vec y, Vec result) const;

  /// (S + shift) / unit, in which the rows of held and void nodes have an eigenvalue above all others. Every free
  /// unknown must have mass.
  [[nodiscard]] Handle<Mat> matrix(double unit, bool assembled) const;
  /// Makes `pc` the solver's preconditioner for that matrix.
  void lend_preconditioner(PC pc, double unit) const;

  /// Normalised, for the `most` islands of the largest capacity.
  [[nodiscard]] std::vector<Handle<Vec>> island_constants(int most) const;
  /// `value(entry)` at the free unknowns that have mass.
  [[nodiscard]] Handle<Vec> vector_of(const std::function<double(std::ptrdiff_t)>& value) const;
  /// From y to v, in which all unknowns have their values.
  void unscale(Vec y);

private:
  /// B^-1/2, and at the other nodes what gives them their eigenvalue.
  [[nodiscard]] Handle<Vec> weights_with_idle_rows(double unit) const;
  [[nodiscard]] double find_growth() const;
  [[nodiscard]] std::vector<double> island_products(Vec y) const;
  void remove_island_constants(Vec y) const;

  Balance& balance_;
  const Bodies& bodies_;
  const std::vector<bool>& is_island_;
  LinearSolver& solver_;
  const StateTable& mass_;
  Handle<Vec> root_, inverse_root_, work_;  ///< B^1/2 and B^-1/2
  std::vector<double> island_masses_;
  std::shared_ptr<const Pins> pins_;
  std::int64_t size_ = 0, islands_ = 0;
  bool has_massless_ = false;
  double growth_ = 0, fastest_ = 0, shift_ = 0;
};

}  // namespace calor
