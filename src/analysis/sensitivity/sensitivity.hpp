// -sensitivity: the derivatives of a run's figures by its parameters.
#pragma once

#include "analysis/sensitivity/keys.hpp"

namespace calor {

/// Collective. Refuses a key that the case will not report, and an analysis that has no sensitivities.
void check_sensitivity_keys(const Model& model);

class Tangents;

/// Stands between a run and its observer, to follow the steps of a transient run. Without keys it only passes them on.
/// Every function is collective.
class Sensitivities : public Observer {
public:
  /// `balance` is the run's own.
  Sensitivities(const Balance& balance, Observer& observer);
  ~Sensitivities() override;

  void on_iterate(const State& state) override { observer_.on_iterate(state); }
  void on_start(const State& state, const Progress& progress) override;
  bool on_step(const State& state, const Progress& progress) override;
  /// After a run that has converged: adds to its figures and fields or, if a solve fails, gives it a failure.
  void report(const State& state, Result& result);

private:
  const Balance& balance_;
  Observer& observer_;
  std::vector<Key> keys_;
  std::unique_ptr<Tangents> tangents_;
};

}  // namespace calor
