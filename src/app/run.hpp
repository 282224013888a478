// One case from its Problem to its files. The command and the library both go through it.
#pragma once

#include "analysis/simulation.hpp"
#include "input/input.hpp"
#include "output/recorder.hpp"

namespace calor {

/// SLEPc must be initialised. Every function is collective.
class Run {
public:
  /// Checks the output paths, discretises and reads -restart. `problem`, which took `reading_seconds` to read, must
  /// outlive it.
  Run(MPI_Comm comm, const Problem& problem, double reading_seconds, Reuse reuse = Reuse::once);
  /// As Simulation::change().
  [[nodiscard]] bool change(const Problem& problem, double reading_seconds);

  [[nodiscard]] std::string preview() const;
  /// Solves, and writes the files. A failure to converge comes back in the Result.
  /// `watcher` sees the run too, but cannot end it.
  const Result& solve(const StopConditions& stop, Observer* watcher = nullptr);

  [[nodiscard]] const Simulation& simulation() const { return *simulation_; }
  /// These two follow solve(), and are not collective.
  [[nodiscard]] std::string report() const;
  [[nodiscard]] std::string summary() const;

private:
  void read_restart();

  const Problem* problem_;
  double preparing_seconds_ = 0;  ///< the part of the set-up that the Simulation does not count
  std::optional<Simulation> simulation_;
  std::optional<SavedRun> saved_;
  std::optional<Recorder> recorder_;
  Result result_;
  Costs costs_;
};

}  // namespace calor
