// What calor keeps apart from the program that calls it.
#pragma once

#include "input/input.hpp"
#include "petsc/error.hpp"

namespace calor {

/// While it lives, PETSc has an empty options database, and prints no errors.
class OwnOptions {
public:
  OwnOptions()
  {
    check(PetscOptionsCreate(&options_));
    check(PetscOptionsPush(options_));
  }
  ~OwnOptions()
  {
    (void)PetscOptionsPop();
    (void)PetscOptionsDestroy(&options_);
  }
  OwnOptions(const OwnOptions&) = delete;
  OwnOptions& operator=(const OwnOptions&) = delete;

private:
  QuietErrors quiet_;
  PetscOptions options_ = nullptr;
};

/// Collective. A copy of the host's communicator, so that calor's messages cannot meet the host's.
class OwnComm {
public:
  explicit OwnComm(MPI_Comm comm) { MPI_Comm_dup(comm, &comm_); }
  ~OwnComm() { MPI_Comm_free(&comm_); }
  OwnComm(const OwnComm&) = delete;
  OwnComm& operator=(const OwnComm&) = delete;

  [[nodiscard]] MPI_Comm get() const { return comm_; }

private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

inline void refuse_command_options(const Input& input)
{
  if (input.help || input.version || input.problem.output.dry_run)
    throw bad_input("-help, -version and -dry_run are for the calor command, not for calor::solve() or Python");
}

}  // namespace calor
