// Newton's steps in Kirchhoff's variable u, the integral of k dT, for a conductivity k = a(x) f(T).
//
// With f = 1 at a reference temperature, and K the conductances there, the residual and nearly its derivative are
//
//   F_i = sum over links of K_ij f((T_i + T_j) / 2) (T_i - T_j) + film_i T_i - load_i,     (K + film / f) du = dF
//
// with du = f(T) dT. That matrix is symmetric, keeps its hierarchy, and repeats its rows as a linear problem's does.
// It is exact for a linear f, and otherwise off by the square of the change in f along a link.
// See Carslaw and Jaeger, Conduction of Heat in Solids (1959).
#pragma once

#include "analysis/steady/newton.hpp"

namespace calor {

/// Every function is collective.
class KirchhoffForm {
public:
  /// Throws if a conductivity has no value at `reference`.
  KirchhoffForm(const Balance& balance, const Expression& law, double reference);

  [[nodiscard]] SteadyEquations equations();

private:
  void residual(Vec temperature, Vec result);
  void linearise(Operator& target, Vec temperature);
  void to_temperature(Vec temperature, Vec step) const;

  Problem problem_;
  Model model_;
  Balance balance_;  ///< with K for its conductances
  Expression law_;
  LinkConductivity link_law_;
  Ghosted ghosted_;
};

}  // namespace calor
