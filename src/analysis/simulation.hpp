// Problem -> Result: the one entry to the numerical layers.
#pragma once

#include <memory>

#include "analysis/resources.hpp"
#include "analysis/result.hpp"

namespace calor {

class Model;

/// A region as the grid sees it.
struct RegionExtent {
  std::int64_t cells = 0;  ///< 0 for a flat region
  double measure = 0;      ///< its volume, or the area, length or count of a flat one
};

/// Whether a simulation keeps its solver after a run, for the problems that follow.
enum class Reuse { once, many };

/// SLEPc must be initialised. Every function is collective, and throws the same Error on every rank.
class Simulation {
public:
  /// Checks the sizes, makes the grid and discretises. `problem` must outlive it.
  Simulation(MPI_Comm comm, const Problem& problem, Reuse reuse = Reuse::once);
  ~Simulation();

  /// Goes over to the same case with other parameters, tables or maps, and keeps all that they leave as it was. A
  /// steady run then starts from the last answer. The earlier problem must live until this returns. Returns false, and
  /// changes nothing, if the problem needs another grid or solver.
  [[nodiscard]] bool change(const Problem& problem);

  [[nodiscard]] const Grid& grid() const;
  [[nodiscard]] const Model& model() const;
  [[nodiscard]] Named<RegionExtent> region_extents() const;
  /// In a dry run: the methods that would run.
  [[nodiscard]] SolverPlan plan() const;

  /// Runs the problem's analysis. A failure to converge comes back in the Result; it is not thrown.
  Result run(Observer& observer, const Restart* restart = nullptr);
  /// The last state, after run(). Modes and spectrum have one too, for its voids and cell_regions().
  [[nodiscard]] const State& state() const;

private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace calor
