// The start and end of MPI and of PETSc in the calor command.
#pragma once

#include <string>
#include <vector>

namespace calor {

/// Open MPI spends a third of a second on networks, devices and a daemon that most runs have no use for. Other MPIs
/// ignore these variables, and a user's own values win. It must come before MPI starts.
void tune_open_mpi();

class MpiSession {
public:
  MpiSession();
  ~MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
};

/// SLEPc and PETSc, without their signal handler and stack traces. MPI must be running.
class PetscSession {
public:
  PetscSession(const std::string& program, const std::vector<std::string>& arguments);
  ~PetscSession();
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;

  /// Ends PETSc, which may write -log_view, and throws if that fails.
  void finish();

private:
  std::vector<std::string> words_;  ///< PETSc keeps pointers to them
  std::vector<char*> pointers_;
  bool running_ = true;
};

}  // namespace calor
