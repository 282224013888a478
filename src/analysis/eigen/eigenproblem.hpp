// The ends of the spectrum of K v = lambda B v on the free nodes, for a diagonal B, through SLEPc.
#pragma once

#include <slepceps.h>

#include "analysis/linear/linear_solver.hpp"
#include "analysis/study.hpp"

namespace calor {

struct Eigenpair {
  double value = 0;
  Handle<Vec> vector;
};

/// What modes and spectrum share. Every function is collective.
class Eigenproblem : public Study {
public:
  using Study::Study;

  /// Refuses a model whose K or C depends on T or t.
  void set_up(const Restart* restart) override;
  void solve(Observer& observer, Result& result) final;
  void measure(Result& /*result*/) const override {}

protected:
  [[nodiscard]] Vec field() const override { return zeros_; }
  /// May throw not_converged().
  virtual void find(Result& result) = 0;

  /// The `count` least, ascending and with repeats, by shift-and-invert around the KSP. Options may choose others.
  std::vector<Eigenpair> lowest(const RowTable<double>& mass, int count);
  double highest(const RowTable<double>& mass);

  [[nodiscard]] const RowTable<double>& capacity() const { return capacity_; }
  [[nodiscard]] std::int64_t free_nodes() const { return free_nodes_; }
  /// Whether some body has no way to lose heat, so that its least eigenvalue is zero.
  [[nodiscard]] bool is_singular() const { return singular_; }
  /// K's diagonal.
  RowTable<double> diagonal();

private:
  void aim_at_lowest(EPS eps);
  Handle<EPS> create_for_lowest(Mat mass, int count, const std::vector<Eigenpair>& deflated);
  std::vector<Eigenpair> converged_pairs(EPS eps, int count);
  [[nodiscard]] double shift_for(const RowTable<double>& mass) const;

  Handle<Vec> zeros_;
  RowTable<double> capacity_;
  std::optional<LinearSolver> solver_;
  std::int64_t free_nodes_ = 0;
  bool singular_ = false;
  std::string eps_type_;
};

}  // namespace calor
