// The linear system of an implicit stage.
//
// TS asks for (shift - d rate / d state) x = r. With dT = x reference / C, and each row times its reference capacity,
// that is (shift C + K) dT = reference r: the operator of a steady run, with the KSP that the options name. To SNES it
// is a shell preconditioner, whose own KSP has the prefix stage_. The rows of unknowns that store no heat have no
// right-hand side, which eliminates them.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/transient/heat_equation.hpp"
#include "analysis/transient/tally.hpp"

namespace calor {

/// Every function is collective.
class StageSolver {
public:
  /// Gives `ts` its functions and its SNES the defaults. `tally` must be there by the first step.
  StageSolver(HeatEquation& equation, TS ts, std::optional<Tally>& tally);

  [[nodiscard]] const LinearSolver& linear() const { return linear_; }
  [[nodiscard]] std::int64_t newton_iterations() const { return solves_; }
  /// Why a formula had no value in a stage since the last call, if any had none.
  std::string take_range_error() { return std::exchange(range_error_, {}); }

private:
  void set_defaults(TS ts);
  void rate(double time, Vec state, Vec result);
  void linearise(double shift);
  void multiply(Vec x, Vec y);
  void solve(Vec r, Vec x);
  void limit_step(Vec step);
  void tally_change();
  template <class Work>
  void for_sections(Work work) const;

  HeatEquation& equation_;
  std::optional<Tally>& tally_;
  LinearSolver linear_;
  Handle<Vec> heat_, change_;
  SNES snes_ = nullptr;
  KSP outer_ = nullptr;
  // Where it was last linearised.
  StateTable capacity_;
  RowTable<double> loads_;
  Sparse source_slopes_;  ///< beyond those in the loads
  double shift_ = 0;
  bool has_rate_ = true;  ///< at the state that was evaluated last
  std::int64_t solves_ = 0;
  std::string range_error_;
};

}  // namespace calor
