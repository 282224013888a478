// A preconditioner for an Operator with a Border, around one that knows only the stencil.
//
// It is a symmetric block Gauss-Seidel sweep: the further unknowns directly, then the grid, then the further unknowns
// again. What that leaves out has the rank of the border, and costs a Krylov method about that many iterations.
#pragma once

#include "operator/kernels/operator.hpp"
#include "petsc/internals.hpp"

namespace calor {

/// Every function that is not const is collective.
class Bordered : public Preconditioner {
public:
  static constexpr const char* name = "bordered";

  /// Puts one around the preconditioner that `ksp` has, which must have read its options.
  static void wrap(KSP ksp, Operator& system);
  /// The one that acts on the grid, which is `pc` itself unless that is of this type.
  static PC inner_of(PC pc);

  Bordered(Operator& system, PC inner);

  std::vector<Setting> settings() override { return {}; }
  void set_up(Mat matrix) override;
  void begin_solve(KSP ksp) override;
  void end_solve() override;
  void apply(Vec residual, Vec correction, bool transposed) override;
  [[nodiscard]] std::vector<std::string> describe() const override;

private:
  Operator& system_;
  Handle<PC> inner_;
  Handle<Vec> grid_residual_, grid_correction_;
  std::vector<double> product_;
};

}  // namespace calor
