#include "analysis/resources.hpp"

#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <thread>

#include "grid/axis.hpp"
#include "petsc/error.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// The ranks that share this rank's machine.
class Machine {
public:
  explicit Machine(MPI_Comm all) { MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &comm_); }
  ~Machine() { MPI_Comm_free(&comm_); }
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  [[nodiscard]] int ranks() const { return size_of(comm_); }

  [[nodiscard]] double memory() const
  {
    double bytes = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE)), limit = 0;
    for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"})
      if (std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
    if (rlimit own{}; getrlimit(RLIMIT_AS, &own) == 0) bytes = std::min(bytes, double(own.rlim_cur) * ranks());
    return bytes;
  }

  /// Collective. Those that any of its ranks may run on.
  [[nodiscard]] int cores() const
  {
    int count = omp_get_num_procs();
#ifdef __linux__
    cpu_set_t allowed{};
    (void)sched_getaffinity(0, sizeof allowed, &allowed);
    (void)MPI_Allreduce(MPI_IN_PLACE, &allowed, sizeof allowed, MPI_BYTE, MPI_BOR, comm_);
    count = std::max(count, CPU_COUNT(&allowed));
#endif
    if (double quota = 0, period = 0; std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period)
      count = std::min(count, int(std::ceil(quota / period)));
    return count;
  }

  /// Collective. The processors that other programs leave to these ranks just now. Threads meet at every sweep, so one
  /// that must wait for its turn on a processor holds up all the others.
  [[nodiscard]] int idle_processors() const
  {
    int running = std::numeric_limits<int>::max();
    const int online = int(sysconf(_SC_NPROCESSORS_ONLN));
    // The least of a few samples leaves out a launcher that is about to sleep.
    for (int sample = 0; sample < 4 && running > ranks(); ++sample) {
      if (sample) std::this_thread::sleep_for(std::chrono::microseconds(250));
      double average = 0;
      int now = 0;
      std::ifstream("/proc/loadavg") >> average >> average >> average >> now;
      running = std::min(running, now);
    }
    return online - std::max(all_max(comm_, running) - ranks(), 0);
  }

private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

std::string gigabytes(double bytes)
{
  return text(std::setprecision(bytes < 1e12 ? 3 : 6), std::ceil(bytes / 1e8) / 10, " GB");
}

}  // namespace

void check_memory(MPI_Comm comm, const Problem& problem)
{
  const Machine machine(comm);
  const double needed = estimate_memory(problem, size_of(comm));
  const double available = all_min(comm, machine.memory() / machine.ranks()) * size_of(comm);
  if (needed > available)
    throw bad_input("the grid is too large: its ",
                    count_nodes(problem, 0) * count_nodes(problem, 1) * count_nodes(problem, 2), " nodes need about ",
                    gigabytes(needed), " of memory, and there are ", gigabytes(available),
                    ". Use a coarser grid, or more machines");
}

Threads::Threads(MPI_Comm comm, int wanted) : earlier_(omp_get_max_threads()), count_(wanted)
{
  const Machine machine(comm);
  const int own_cores = all_min(comm, omp_get_num_procs()),
            fair_share = all_min(comm, machine.cores() / machine.ranks());
  if (!count_ && on_any_rank(comm, std::getenv("OMP_NUM_THREADS"))) count_ = earlier_;
  if (!count_ && std::min(fair_share, own_cores) <= 1) count_ = 1;
  if (!count_) count_ = std::clamp(machine.idle_processors() / machine.ranks(), 1, std::min(fair_share, own_cores));
  count_ = all_min(comm, count_);
  if (count_ > own_cores)
    warn(comm, text(count_, " threads share the ", own_cores, own_cores == 1 ? " core" : " cores",
                    " that a rank is bound to, which starves them; use fewer, or mpiexec --bind-to none"));
  else if (count_ > std::max(fair_share, 1))
    warn(comm, text("ranks times threads (", count_, " for each rank) exceed the cores, which slows the run"));
  omp_set_num_threads(count_);
}

Threads::~Threads() { omp_set_num_threads(earlier_); }

}  // namespace calor
