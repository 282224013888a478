// -pc_type gmg: one V-cycle of calor's multigrid.
//
// When the operator gets a new stencil, whether from a time step, a Newton step or another solve, the hierarchy is kept
// until it has cost as many extra cycles as a new one would. That is never more than twice the cost of the best choice
// made with hindsight. It may wear out in the middle of a solve, so only a flexible method runs on an old one.
#pragma once

#include <variant>

#include "petsc/internals.hpp"
#include "solvers/multigrid/band_solver.hpp"
#include "solvers/multigrid/multigrid.hpp"

namespace calor {

/// Every function that is not const is collective.
class Gmg : public Preconditioner {
public:
  static constexpr const char* name = "gmg";
  /// Null for a PC of another type.
  static Gmg* of(PC pc) { return dynamic_cast<Gmg*>(implementation_of(pc)); }

  /// Rounding makes a single-precision cycle slightly nonlinear. CG and flexible methods shrug that off; GMRES, which
  /// builds its solution through the preconditioner, does not. So the default is double until the caller allows this.
  void allow_single_precision() { single_allowed_ = true; }
  /// Lets a small grid be its own coarsest level. The method must not apply the transpose.
  void allow_direct_solve() { direct_allowed_ = true; }

  std::vector<Setting> settings() override;
  void set_up(Mat matrix) override;
  void begin_solve(KSP ksp) override;
  void end_solve() override { may_be_old_ = false; }
  void apply(Vec residual, Vec correction, bool transposed) override;
  [[nodiscard]] std::vector<std::string> describe() const override;

  /// Calls `use(hierarchy)` with one that is fit for the next cycle. set_up() must have run.
  template <class Use>
  void with_hierarchy(Use&& use)
  {
    refresh();
    std::visit([&](const auto& hierarchy) { use(*hierarchy); }, hierarchy_);
  }
  /// A caller of with_hierarchy() counts each cycle, and calls it again once the hierarchy is worn out.
  void count_cycle();
  [[nodiscard]] bool is_worn_out() const;
  /// Has an old hierarchy replaced before the next cycle. Returns false if it is not old.
  bool give_up_old_hierarchy();
  /// How many hierarchies it has built.
  [[nodiscard]] int builds() const { return builds_; }

private:
  [[nodiscard]] bool is_old() const { return version_ != system_->version(); }
  void refresh();
  void build();

  MultigridSettings settings_;
  std::string precision_ = "auto";
  bool single_allowed_ = false, direct_allowed_ = false, may_be_old_ = false;
  std::variant<std::unique_ptr<Multigrid<float>>, std::unique_ptr<Multigrid<double>>, std::unique_ptr<BandSolver>>
      hierarchy_;
  const Operator* system_ = nullptr;
  std::int64_t version_ = 0;  ///< of the stencil that the hierarchy comes from
  int builds_ = 0;
  int cycles_ = 0;        ///< in this solve
  int fresh_cycles_ = 0;  ///< the most that any solve has taken on a new hierarchy
  int extra_cycles_ = 0;  ///< beyond those, in all solves since
};

}  // namespace calor
