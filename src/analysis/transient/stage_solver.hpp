// The linear system of an implicit stage.
//
// TS asks for (shift - d rate / d state) x = r. With dT = x reference / C, and each row times its reference capacity,
// that is (shift C + K) dT = reference r: the operator of a steady run, with the KSP that the options name. To SNES it
// is a shell preconditioner, whose own KSP has the prefix stage_.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/transient/heat_equation.hpp"

namespace calor {

/// Every function is collective.
class StageSolver {
public:
  /// Gives `ts` its functions and its SNES the defaults. An adaptive step needs no more digits than its own error has.
  StageSolver(HeatEquation& equation, TS ts, bool adaptive);

  [[nodiscard]] const LinearSolver& linear() const { return linear_; }
  [[nodiscard]] std::int64_t newton_iterations() const { return solves_; }
  /// Why a formula had no value in a stage since the last call, if any had none.
  std::string take_range_error() { return std::exchange(range_error_, {}); }

private:
  void set_defaults(TS ts, bool adaptive);
  void rate(double time, Vec state, Vec result);
  void linearise(double shift);
  void multiply(Vec x, Vec y);
  void solve(Vec r, Vec x);
  template <class Work>
  void for_nodes(Work work) const;

  HeatEquation& equation_;
  LinearSolver linear_;
  Handle<Vec> heat_, change_;
  Handle<Mat> jacobian_;
  KSP outer_ = nullptr;
  RowTable<double> capacity_;
  double shift_ = 0;
  bool inexact_newton_ = false;
  std::int64_t solves_ = 0;
  std::string range_error_;
};

}  // namespace calor
