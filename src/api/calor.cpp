#include "calor/calor.hpp"

#include <slepcsys.h>

#include "api/host.hpp"
#include "app/run.hpp"

namespace calor {
namespace {

/// SLEPc for one solve, unless the host has started it.
class BorrowedSlepc {
public:
  BorrowedSlepc()
  {
    PetscBool running = PETSC_FALSE;
    check(SlepcInitialized(&running));
    began_ = !running;
    if (began_) check(SlepcInitializeNoArguments());
  }
  ~BorrowedSlepc()
  {
    if (began_) (void)SlepcFinalize();  // leaves PETSc running, since SLEPc did not start it
  }
  BorrowedSlepc(const BorrowedSlepc&) = delete;
  BorrowedSlepc& operator=(const BorrowedSlepc&) = delete;

private:
  QuietErrors quiet_;
  bool began_ = false;
};

void require_petsc()
{
  PetscBool running = PETSC_FALSE;
  if (PetscInitialized(&running) || !running) throw failure("call PetscInitialize() before calor::solve()");
}

std::vector<double> copy_of(Vec field)
{
  const ReadView values(field);
  return {values.begin(), values.end()};
}

}  // namespace

struct Solution::Values {
  Values(const Run& run, const Result& result) : summary(run.summary()), owned(run.simulation().grid().owned())
  {
    for (const auto& [key, value] : summary_figures(summary)) figures[key] = value;
    for (int axis = 0; axis < 3; ++axis) coordinates[axis] = run.simulation().grid().axis(axis).coordinates;
    if (result.temperature) temperature = copy_of(run.simulation().state().temperature());
    for (const Handle<Vec>& shape : result.mode_shapes) mode_shapes.push_back(copy_of(shape));
  }

  std::string summary;
  Box owned;
  std::map<std::string, double> figures;
  std::array<std::vector<double>, 3> coordinates;
  std::vector<double> temperature;
  std::vector<std::vector<double>> mode_shapes;
};

Solution::Solution(std::shared_ptr<const Values> values) : values_(std::move(values)) {}

const std::map<std::string, double>& Solution::figures() const { return values_->figures; }

double Solution::figure(const std::string& key) const
{
  const auto found = figures().find(key);
  if (found == figures().end()) throw std::out_of_range("the solution has no figure " + key);
  return found->second;
}

const std::string& Solution::summary() const { return values_->summary; }

const std::vector<double>& Solution::coordinates(int axis) const { return values_->coordinates.at(axis); }

std::array<std::int64_t, 3> Solution::local_start() const
{
  const Index& low = values_->owned.low;
  return {low[0], low[1], low[2]};
}

std::array<std::int64_t, 3> Solution::local_count() const
{
  const Box& owned = values_->owned;
  return {owned.extent(0), owned.extent(1), owned.extent(2)};
}

const std::vector<double>& Solution::temperature() const { return values_->temperature; }

const std::vector<double>& Solution::mode_shape(int mode) const { return values_->mode_shapes.at(mode); }

Solution solve(MPI_Comm comm, const std::string& options)
try {
  require_petsc();
  const BorrowedSlepc slepc;
  const OwnOptions database;
  const OwnComm own(comm);
  const StopConditions stop;
  const Input input = read_input_text(own.get(), options);
  refuse_command_options(input);
  insert_petsc_options(input);
  Run run(own.get(), input.problem, MPI_Wtime() - stop.started);
  const Result& result = run.solve(stop);
  warn_of_unused_options(own.get(), input);
  if (!result.converged) throw not_converged(result.failure);
  return Solution(std::make_shared<const Solution::Values>(run, result));
} catch (const std::exception&) {
  const Error error = current_error();
  throw SolveError(int(error.status()), error.what());
}

const char* version() { return CALOR_VERSION; }

}  // namespace calor
