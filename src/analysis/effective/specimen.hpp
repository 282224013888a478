// A model under a drop of 1 K along an axis: between two faces that are held at 1 and 0, or over each period.
#pragma once

#include "analysis/effective/dissipation.hpp"
#include "analysis/linear/linear_solver.hpp"
#include "operator/bodies_pins.hpp"

namespace calor {

/// One operator, which serves all the axes of a periodic sample. Every function is collective.
///
/// Only the bodies that carry heat across stay in it. One that touches a single held face has that face's temperature,
/// and a loose one the mean of the straight profile over it.
class Specimen {
public:
  /// `balance` must be up to date. It, and `bodies`, must outlive the sample.
  Specimen(Balance& balance, const Bodies& bodies);

  /// Writes the temperature, and returns the conductance in W/K. Throws not_converged().
  double solve(const Drop& drop);
  /// The volume of the bodies that carry heat along an axis, with their dead ends.
  [[nodiscard]] double connected_volume(int axis) const;
  [[nodiscard]] const LinearSolver& solver() const { return solver_; }

private:
  [[nodiscard]] const Grid& grid() const { return balance_.model().grid(); }
  [[nodiscard]] bool crosses(int body, int axis) const;
  void find_held_faces();
  void prepare_operator(Vec temperature);
  void write_first_guess(const Drop& drop) const;
  void centre_floating_bodies(const Drop& drop) const;

  Balance& balance_;
  const Bodies& bodies_;
  std::vector<double> volumes_, is_at_hot_, is_at_cold_;  ///< for each body
  LinearSolver solver_;
  bool has_operator_ = false;
};

}  // namespace calor
