// The conductivity of a link whose two ends have different temperatures.
//
// It is k at their mean temperature. Where k changes piece between them, each piece counts by its length. That is the
// exact mean of a table or a step, so the flow is continuous and grows with the difference, as Newton's method needs.
#pragma once

#include <vector>

#include "formula/expression.hpp"

namespace calor {

class LinkConductivity {
public:
  /// The mean k, or twice its derivative by the temperature at one end.
  enum class Part { mean, slope_here, slope_there };

  explicit LinkConductivity(const Expression& k);

  [[nodiscard]] bool has_pieces() const { return !breaks_.empty(); }
  /// The temperatures of `links` must be the means of `here` and `there`. May throw on one rank alone.
  void evaluate(Part part, const Points& links, const double* here, const double* there, double* values) const;
  /// Shortens a change of temperature at one point, so that the integral of k gains no more than the change was
  /// expected to give at the present k. That is Newton's step in Kirchhoff's variable, which cannot leap over a peak.
  [[nodiscard]] double limit(const Points& point, double from, double change) const;

private:
  Expression value_, slope_;
  std::vector<double> breaks_;
};

}  // namespace calor
