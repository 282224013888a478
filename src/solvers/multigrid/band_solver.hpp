// A hierarchy of one level, for grids that are small or thin: Gaussian elimination within the matrix's band,
//
//   A = L U,   2 n b^2 flops to factor and 4 n b to solve, for n nodes and a half-bandwidth b
//
// (Golub and Van Loan, Matrix Computations, section 4.3). Conduction needs no pivoting. Every rank holds all of it.
#pragma once

#include "grid/sweep.hpp"
#include "operator/kernels/operator.hpp"

namespace calor {

/// It answers as a Multigrid does. Every function that is not const is collective.
class BandSolver {
public:
  /// Whether a factorisation for each solve costs less than the cycles would.
  static bool is_cheap(const Operator& system);

  /// `system` must outlive it.
  explicit BandSolver(const Operator& system);

  /// Factors again if the shift or the stencil has changed.
  void set_shift(double shift);
  [[nodiscard]] static double unit() { return 1; }
  Field<double>& rhs() { return f_; }
  Field<double>& solution() { return u_; }
  void apply(const RowWork& first, const RowWork& last);
  void nested_guess(const RowWork& last) { apply({}, last); }
  [[nodiscard]] std::vector<std::string> describe() const;

private:
  /// Numbers the nodes along the longest axis last, and folds a periodic axis so that its ends lie side by side.
  struct Numbering {
    explicit Numbering(const Operator& system);
    [[nodiscard]] int operator()(const Index& node) const;

    Index nodes{}, strides{};
    std::array<bool, 3> periodic{};
    double size = 1, half_width = 0;
  };

  [[nodiscard]] double* row(int number) { return &band_[std::size_t(number) * (2 * width_ + 1) + width_]; }
  void fill(const Stencil<double>& stencil, bool clamped);
  bool factor();

  const Operator& system_;
  Numbering number_;
  int size_, width_;
  std::pair<std::int64_t, double> factored_{-1, 0};  ///< the version and the shift
  std::vector<double> band_, values_;                ///< the band's diagonal holds the inverse pivots
  Field<double> f_, u_;
};

}  // namespace calor
