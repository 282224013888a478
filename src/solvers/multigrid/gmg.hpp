// -pc_type gmg: one V-cycle of calor's multigrid.
#pragma once

#include <variant>

#include "petsc/internals.hpp"
#include "solvers/multigrid/multigrid.hpp"

namespace calor {

class Gmg : public Preconditioner {
public:
  static constexpr const char* name = "gmg";
  /// Null for a PC of another type.
  static Gmg* of(PC pc) { return dynamic_cast<Gmg*>(implementation_of(pc)); }

  /// Rounding makes a single-precision cycle slightly nonlinear. CG and flexible methods shrug that off; GMRES, which
  /// builds its solution through the preconditioner, does not. So the default is double until the caller allows this.
  void allow_single_precision() { single_allowed_ = true; }

  /// While this is on, a new stencil brings only its shift to the hierarchy that there is.
  void keep_hierarchy(bool keep) { keep_ = keep; }
  /// The same for any stencil that differs little from the hierarchy's own, as in the last steps of Newton's method.
  void keep_hierarchy_while_close() { is_lenient_ = true; }

  std::vector<Setting> settings() override;
  void set_up(Mat matrix) override;
  void apply(Vec residual, Vec correction, bool transposed) override;
  [[nodiscard]] std::vector<std::string> describe() const override;

  /// Calls `use(Multigrid<T>&)`, after set_up().
  template <class Use>
  void with_hierarchy(Use&& use) const
  {
    std::visit([&](const auto& hierarchy) { use(*hierarchy); }, hierarchy_);
  }

private:
  MultigridSettings settings_;
  std::string precision_ = "auto";
  bool single_allowed_ = false, keep_ = false, is_lenient_ = false;
  std::variant<std::unique_ptr<Multigrid<float>>, std::unique_ptr<Multigrid<double>>> hierarchy_;
  std::pair<const Operator*, std::int64_t> built_from_{};
};

}  // namespace calor
