#include "output/terminal.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iomanip>

#include "output/words.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr const char* erase_line = "\r\033[K";

std::string target_of(const std::string& process, int descriptor)
{
  std::error_code ignored;
  return std::filesystem::read_symlink(text("/proc/", process, "/fd/", descriptor), ignored);
}

/// The process of mpiexec. MPICH puts a proxy between it and the ranks.
std::string launcher()
{
  std::string process, name, state, parent;
  std::ifstream(text("/proc/", getppid(), "/stat")) >> process >> name >> state >> parent;
  return name == "(hydra_pmi_proxy)" ? parent : process;
}

}  // namespace

bool is_terminal(std::FILE* stream)
{
  const char* kind = std::getenv("TERM");
  if (kind && std::string_view(kind) == "dumb") return false;
  const int descriptor = fileno(stream);
  if (!std::getenv("OMPI_COMM_WORLD_RANK") && !std::getenv("PMI_RANK")) return isatty(descriptor);
  // A launcher gives its ranks pipes or terminals of its own making, wherever its own output goes.
  const std::string launchers = target_of(launcher(), descriptor);
  return launchers != target_of("self", descriptor) &&
         (launchers.starts_with("/dev/pts/") || launchers.starts_with("/dev/tty"));
}

void print(MPI_Comm comm, const std::string& words)
{
  if (rank_of(comm) != 0) return;
  std::fputs(words.c_str(), stdout);
  std::fflush(stdout);
}

std::string ProgressMeter::update(double seconds, double fraction, const Clock& clock)
{
  next_ = seconds + (on_terminal_ ? 0.25 : std::clamp(seconds / 4, 10.0, 600.0));
  std::string line = text("calor: ", int(100 * fraction), "%, step ", clock.steps, ", time ", clock.time, " s");
  if (seconds > 1.4 * newer_.seconds) older_ = std::exchange(newer_, {seconds, fraction});
  if (fraction > older_.fraction)
    line += ", about " + readable_seconds((seconds - older_.seconds) * (1 - fraction) / (fraction - older_.fraction)) +
            " left";
  showing_ = on_terminal_;
  return on_terminal_ ? erase_line + line : line + "\n";
}

std::string ProgressMeter::clear() { return std::exchange(showing_, false) ? erase_line : ""; }

}  // namespace calor
