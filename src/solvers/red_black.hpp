// -pc_type redblack: one matrix-free sweep of Gauss-Seidel or SOR by colours.
#pragma once

#include "petsc/internals.hpp"
#include "solvers/multigrid/smoother.hpp"

namespace calor {

class RedBlack : public Preconditioner {
public:
  static constexpr const char* name = "redblack";
  /// Null for a PC of another type.
  static RedBlack* of(PC pc) { return dynamic_cast<RedBlack*>(implementation_of(pc)); }

  /// Follows the forward sweep with a backward one, as CG needs.
  void make_symmetric() { symmetric_ = true; }

  std::vector<Setting> settings() override;
  void set_up(Mat matrix) override;
  void apply(Vec residual, Vec correction, bool transposed) override;
  [[nodiscard]] std::vector<std::string> describe() const override;

private:
  double omega_ = 1;
  bool symmetric_ = false;
  std::unique_ptr<Smoother<double>> smoother_;
  Field<double> f_;
};

}  // namespace calor
