// A whole run, from options to a Result.
#pragma once

#include "analysis/simulation.hpp"
#include "support/case.hpp"

namespace calor::test {

template <class Value>
Value named(const Named<Value>& values, const std::string& name)
{
  for (const auto& [key, value] : values)
    if (key == name) return value;
  throw failure("nothing is named ", name);
}

struct Solved : Result {
  explicit Solved(const std::string& options, Observer&& observer = {}, const Restart* restart = nullptr,
                  MPI_Comm comm = PETSC_COMM_WORLD)
  {
    const Case given(options + "\n" + (options.find("-threads") == std::string::npos ? "-threads 1" : ""), comm);
    Simulation simulation(comm, given.problem());
    static_cast<Result&>(*this) = simulation.run(observer, restart);
    if (temperature) last = {simulation.state().temperature(), clock, simulation.state().nodes()};
  }

  [[nodiscard]] double probe(const std::string& name = "p") const { return named(readings.value().probes, name); }
  [[nodiscard]] double flow(const std::string& name) const { return named(readings.value().heat_flows, name); }
  [[nodiscard]] double node(const std::string& name) const { return named(readings.value().nodes, name); }
  [[nodiscard]] double link(const std::string& name) const { return named(readings.value().links, name); }
  [[nodiscard]] Energy energy() const { return readings.value().energy; }
  [[nodiscard]] double worst_error() const { return error.value().max; }
  [[nodiscard]] std::int64_t steps() const { return clock.value().steps; }

  Restart last;
};

inline std::string refusal_of(const std::string& options)
{
  return refusal_of([&] { const Solved run(options); });
}

/// Long serial studies of convergence need not be repeated on several ranks.
inline bool is_parallel() { return size_of(PETSC_COMM_WORLD) > 1; }

}  // namespace calor::test
