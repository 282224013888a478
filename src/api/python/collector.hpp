// Keeps in memory what -output and -history would write.
#pragma once

#include "api/python/session.hpp"
#include "app/run.hpp"

namespace calor::python {

/// Every function is collective.
class Collector : public Observer {
public:
  Collector(const Problem& problem, const Grid& grid) : problem_(problem), grid_(grid) {}

  void on_iterate(const State& state) override;
  void on_start(const State& state, const Progress& progress) override;
  bool on_step(const State& state, const Progress& progress) override;

  Answer finish(const Run& run, const Result& result);

private:
  void add_row(const State& state);
  void add_state(const State& state, double time);
  void describe(Answer& answer) const;

  const Problem& problem_;
  const Grid& grid_;
  NamedArrays history_;
  std::vector<double> times_, states_;
};

}  // namespace calor::python
