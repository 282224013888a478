#include "api/python/session.hpp"

#include <omp.h>
#include <slepcsys.h>
#include <unistd.h>

#include <cstring>
#include <set>

#include "api/host.hpp"
#include "api/python/collector.hpp"
#include "app/libraries.hpp"
#include "formula/map.hpp"
#include "formula/table.hpp"
#include "petsc/mpi.hpp"

namespace calor::python {
namespace {

bool began_mpi = false, began_slepc = false;

bool has_mpi_ended()
{
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0;
}

bool has_petsc_ended()
{
  PetscBool ended = PETSC_FALSE;
  (void)PetscFinalized(&ended);
  return ended || has_mpi_ended();
}

std::set<std::string> environment_names()
{
  std::set<std::string> names;
  for (char** entry = environ; *entry; ++entry) names.emplace(*entry, std::strcspn(*entry, "="));
  return names;
}

void start_mpi()
{
  const std::set<std::string> before = environment_names();
  tune_open_mpi();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  began_mpi = true;
  if (size_of(MPI_COMM_WORLD) > 1) return;
  // What MPI has noted there would mislead an mpiexec that the script starts. It reads those of MPI-IO only later.
  for (const std::string& name : environment_names())
    if (!before.contains(name) && !name.starts_with("OMPI_MCA_io_")) unsetenv(name.c_str());
}

Arrays arrays_of(Data&& data)
{
  Arrays arrays{{}, {}, true};
  for (auto& [name, columns] : data.tables)
    arrays.tables[name] = std::make_shared<Table>(std::move(columns.first), std::move(columns.second));
  for (auto& [name, image] : data.maps) {
    assert(image.shape.size() <= 3);
    std::array<std::int64_t, 3> pixels{1, 1, 1};
    std::copy(image.shape.rbegin(), image.shape.rend(), pixels.begin());
    Samples samples = std::visit([](auto& values) { return Samples(std::move(values)); }, image.pixels);
    arrays.maps[name] = std::make_shared<Raster>(raster_in_memory(pixels, std::move(samples)));
  }
  return arrays;
}

/// Runs `work` under calor's own options, and leaves the host's as they were, and its number of threads.
void as_guest(const Host& host, const std::function<void()>& work)
{
  struct HostThreads {
    int count = omp_get_max_threads();
    ~HostThreads() { omp_set_num_threads(count); }
  } const threads;
  try {
    start_libraries();
    const WarningSink sink(host.warn);
    const OwnOptions database;
    work();
  } catch (const std::exception&) {
    const Error error = current_error();
    throw Failure{int(error.status()), error.what()};
  }
}

}  // namespace

void start_libraries()
{
  if (has_petsc_ended()) throw failure("MPI or PETSc has been finalised, and cannot be started again");
  int has_mpi = 0;
  MPI_Initialized(&has_mpi);
  if (!has_mpi) start_mpi();
  PetscBool has_petsc = PETSC_FALSE, has_slepc = PETSC_FALSE;
  check(PetscInitialized(&has_petsc));
  check(SlepcInitialized(&has_slepc));
  if (has_slepc) return;
  if (!has_petsc) check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));  // signals are Python's
  check(SlepcInitializeNoArguments());
  began_slepc = true;
}

void end_libraries()
{
  if (began_slepc && !has_petsc_ended()) (void)SlepcFinalize();  // and PETSc, if SLEPc started it
  if (began_mpi && !has_mpi_ended()) MPI_Finalize();
}

struct Session::Parts {
  explicit Parts(MPI_Comm of_host) : comm(of_host) {}

  /// Moves the run over to `next`, or else makes a new one. Returns whether it is new.
  bool prepare(std::unique_ptr<const Input> next, double reading_seconds)
  {
    const bool goes_on = run && run->change(next->problem, reading_seconds);
    if (!goes_on) run.reset();
    input = std::move(next);
    if (!goes_on) run.emplace(comm.get(), input->problem, reading_seconds, Reuse::many);
    return !goes_on;
  }

  OwnComm comm;
  Input base;
  std::unique_ptr<const Input> input;  ///< that of the run
  std::optional<Run> run;
};

Session::Session(const int* comm, const std::string& options, const Settings& more, Data data, const Host& host)
{
  as_guest(host, [&] {
    const MPI_Comm given = comm ? MPI_Comm_f2c(*comm) : MPI_COMM_WORLD;
    if (given == MPI_COMM_NULL) throw bad_input("comm is COMM_NULL on this rank");
    parts_ = std::make_unique<Parts>(given);
    parts_->base = read_input_text(parts_->comm.get(), options, more, arrays_of(std::move(data)));
    refuse_command_options(parts_->base);
  });
}

Session::~Session()
{
  const int threads = omp_get_max_threads();
  if (has_petsc_ended()) static_cast<void>(parts_.release());  // too late to free them
  parts_.reset();
  omp_set_num_threads(threads);
}

Parameters Session::parameters() const { return parts_->base.problem.parameters; }

Answer Session::solve(const Parameters& parameters, Data data, const Host& host)
{
  Answer answer;
  bool interrupted = false;
  const auto poll = [&, asked = 0.0]() mutable {
    const double now = MPI_Wtime();
    const bool is_due = now - asked > 0.03;
    if (is_due) asked = now;
    interrupted = interrupted || on_any_rank(parts_->comm.get(), is_due && host.wants_to_stop());
    if (interrupted) throw failure("interrupted");
  };
  const Arrays arrays = arrays_of(std::move(data));

  const auto attempt = [&] {
    const StopConditions stop;
    auto next = std::make_unique<const Input>(parts_->base.changed(parameters, arrays));
    insert_petsc_options(*next);
    try {
      const bool is_new = parts_->prepare(std::move(next), MPI_Wtime() - stop.started);
      Collector collector(parts_->input->problem, parts_->run->simulation().grid());
      const Interruptible interruptible(poll);
      const Result& result = parts_->run->solve(stop, &collector);
      if (is_new) warn_of_unused_options(parts_->comm.get(), *parts_->input);
      if (!result.converged) throw not_converged(result.failure);
      answer = collector.finish(*parts_->run, result);
    } catch (...) {
      parts_->run.reset();  // a solver that was left halfway is not to be trusted
      if (interrupted) throw Interruption();
      throw;
    }
  };

  // The last answer may be a worse start for Newton's method than the case's own.
  const bool may_start_warm = parts_->run && parts_->base.problem.analysis == Analysis::steady;
  try {
    as_guest(host, attempt);
  } catch (const Failure&) {
    if (!may_start_warm || parts_->run) throw;
    as_guest(host, attempt);
  }
  return answer;
}

}  // namespace calor::python
