// Whether a run fits the machine's memory, and how many threads it gets.
#pragma once

#include <mpi.h>

#include "analysis/memory.hpp"

namespace calor {

/// Collective. Refuses a run whose estimate is beyond the memory of a machine that it runs on.
void check_memory(MPI_Comm comm, const Problem& problem);

/// Sets the OpenMP threads of each rank for as long as it lives.
class Threads {
public:
  /// Collective. Unless told otherwise, ranks times threads stay within the cores that are idle.
  Threads(MPI_Comm comm, int wanted);
  ~Threads();
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;

  [[nodiscard]] int count() const { return count_; }

private:
  int earlier_, count_;
};

}  // namespace calor
