// Galerkin's projection of  C du/dt = f - K u,  u(0) = 0,  onto a few vectors V, and its exact solution:
//
//   M dy/dt = g - H y,   M = V' C V,   H = V' K V,   g = V' f,   u = V y
//   y(t) = sum over the eigenpairs H x = rate M x, x' M x = 1, of  x (x' g) (1 - exp(-rate t)) / rate
#pragma once

#include <slepcds.h>

#include <vector>

#include "petsc/handle.hpp"

namespace calor {

/// Small and dense. Nothing here is collective.
class ReducedModel {
public:
  using Vector = std::vector<double>;

  /// It works with shift M + H, which is far better conditioned than either term.
  explicit ReducedModel(double shift = 1) : shift_(shift) {}

  /// Takes a new vector's column of M and of shift M + H, and its entry of g. Returns false, and leaves it out, if it
  /// adds nothing to the others.
  bool add(const Vector& mass, const Vector& shifted, double load);
  [[nodiscard]] std::size_t size() const { return load_.size(); }

  [[nodiscard]] Vector solution(double time) const;
  [[nodiscard]] Vector rate(double time) const;
  /// v' K u for the vector v that add() was given last, integrated up to `time`.
  [[nodiscard]] double last_outflow(double time) const;

private:
  struct Mode {
    double rate;
    Vector shape;      ///< of unit length under shift M + H
    double amplitude;  ///< of its first slope
  };
  void find_modes();
  template <class Weight>
  [[nodiscard]] Vector sum_of_modes(Weight weight) const;

  double shift_;
  std::vector<Vector> mass_, shifted_;  ///< the lower triangles
  Vector load_, last_conductances_;
  std::vector<Mode> modes_;
};

}  // namespace calor
