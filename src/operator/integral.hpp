// The integral over T of a formula of T, such as a specific heat.
#pragma once

#include <deque>

#include "problem/problem.hpp"

namespace calor {

/// Piecewise polynomial, accurate to about 1e-11, with pieces that end at the formula's jumps and kinks. It is built
/// outwards from the first temperature asked for, as far as it is needed.
class Integral {
public:
  struct Value {
    double integral = 0, slope = 0;
  };

  explicit Integral(Expression integrand) : integrand_(std::move(integrand)) {}

  /// Where the integrand is not positive it carries on in a straight line, so that a search may stray there.
  Value operator()(double temperature);
  /// Whether the integrand is valid all the way from the first temperature to this one.
  bool covers(double temperature);

private:
  struct Piece {
    double low = 0, high = 0, start = 0;
    std::array<double, 4> cubic{};  ///< the integrand in powers of (T - low) / (high - low)

    [[nodiscard]] Value at(double temperature) const;
  };
  enum class Fit { good, poor, invalid };

  Fit fit(Piece& piece) const;
  void extend(int side);

  Expression integrand_;
  std::deque<Piece> pieces_;
  std::array<double, 2> ends_{};
  std::array<bool, 2> closed_{};
  double first_slope_ = 0;
  std::size_t latest_ = 0;
};

}  // namespace calor
