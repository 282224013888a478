#include "app/libraries.hpp"

#include <omp.h>
#include <slepcsys.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "input/input.hpp"
#include "petsc/error.hpp"

namespace calor {
namespace {

void set_default(const char* variable, const char* value) { setenv(variable, value, 0); }

bool is_launched()
{
  constexpr std::array marks{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_PROCID", "ALPS_APP_PE"};
  return std::any_of(marks.begin(), marks.end(), [](const char* mark) { return std::getenv(mark); });
}

bool is_on_one_machine()
{
  const char *all = std::getenv("OMPI_COMM_WORLD_SIZE"), *here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return all && here && std::string_view(all) == here;
}

/// MPICH spins while it waits, so with more ranks than cores each message would cost a time slice.
void tune_mpich()
{
  const char* ranks = std::getenv("MPI_LOCALNRANKS");
  if (!ranks || std::strtol(ranks, nullptr, 10) <= omp_get_num_procs()) return;
  set_default("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1");
  set_default("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "64");
}

/// A nonlinear run makes its tables anew at each iteration, and pages cost more to get back than to fill.
void keep_freed_memory()
{
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
}

/// calor names unused options itself, and newer PETSc would do so again, even after a refusal.
PetscErrorCode end_petsc()
{
  PetscBool is_asked = PETSC_FALSE;
  (void)PetscOptionsHasName(nullptr, nullptr, "-options_left", &is_asked);
  if (!is_asked) (void)PetscOptionsSetValue(nullptr, "-options_left", "no");
  return SlepcFinalize();
}

}  // namespace

void tune_open_mpi()
{
  if (!is_launched()) {
    set_default("OMPI_MCA_ess_singleton_isolated", "1");
    set_default("OMPI_MCA_orte_create_session_dirs", "0");  // isolated runs would all share one, and race to remove it
    set_default("OMPI_MCA_btl", "self");
    set_default("HWLOC_COMPONENTS", "-gl,-opencl,-pci,-linuxio");
  }
  if (!is_launched() || is_on_one_machine()) set_default("OMPI_MCA_pml", "ob1");
  // Prefers ROMIO. The shared file pointers of Open MPI's own MPI-IO fail on long paths and leave locks after a kill.
  set_default("OMPI_MCA_io_ompio_priority", "1");
  set_default("OMPI_MCA_orte_execute_quiet", "1");  // no banner from MPI_Abort()
}

MpiSession::MpiSession()
{
  keep_freed_memory();
  tune_open_mpi();
  tune_mpich();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
}

MpiSession::~MpiSession() { MPI_Finalize(); }

PetscSession::PetscSession(const std::string& program, const std::vector<std::string>& arguments)
    : words_{program, "-no_signal_handler"}
{
  words_.insert(words_.end(), arguments.begin(), arguments.end());
  for (std::string& word : words_) pointers_.push_back(word.data());
  int count = int(pointers_.size());
  pointers_.push_back(nullptr);
  char** values = pointers_.data();
  // Never popped: it must cover PETSc's start and end, and PETSc may change its allocator in between.
  [[maybe_unused]] static const auto* const quiet = new QuietErrors;
  const HiddenEnvironment hidden;
  check(SlepcInitialize(&count, &values, nullptr, nullptr));
}

void PetscSession::finish()
{
  if (std::exchange(running_, false)) check(end_petsc());
}

PetscSession::~PetscSession()
{
  if (running_) (void)end_petsc();
}

}  // namespace calor
