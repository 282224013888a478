#include "petsc/error.hpp"

#include <cfenv>
#include <iostream>
#include <memory>
#include <new>
#include <optional>
#include <utility>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// The first error on the way up through PETSc's C frames.
std::optional<Error>& pending()
{
  static std::optional<Error> error;
  return error;
}

WarningSink::Receiver& receiver()
{
  static WarningSink::Receiver receive;
  return receive;
}

std::function<void()>& interruption_poll()
{
  static std::function<void()> poll;
  return poll;
}

/// PETSc raises these for a setting that it does not know or cannot combine with another.
bool blames_options(PetscErrorCode code)
{
  return code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_SUP || code == PETSC_ERR_SUP_SYS ||
         code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_WRONG || code == PETSC_ERR_ARG_INCOMP ||
         code == PETSC_ERR_ARG_WRONGSTATE || code == PETSC_ERR_ARG_SIZ || code == PETSC_ERR_USER_INPUT ||
         code == PETSC_ERR_USER || code == PETSC_ERR_MISSING_FACTOR;
}

ErrorKind kind_of(PetscErrorCode code)
{
  if (code == PETSC_ERR_NOT_CONVERGED || code == PETSC_ERR_CONV_FAILED || code == PETSC_ERR_FP ||
      code == PETSC_ERR_MAT_LU_ZRPVT || code == PETSC_ERR_MAT_CH_ZRPVT)
    return ErrorKind::not_converged;
  return blames_options(code) ? ErrorKind::bad_input : ErrorKind::failure;
}

/// Such as "-ksp_type cg -pc_type lsc". PETSc's message seldom says which choice has led to it.
std::string chosen_types()
{
  PetscBool running = PETSC_FALSE;
  char* all = nullptr;
  if (PetscInitialized(&running) || !running || PetscOptionsGetAll(nullptr, &all)) return "";
  std::istringstream words(all);
  (void)PetscFree(all);
  std::string chosen;
  for (std::string name, value; words >> name;)
    if (name.starts_with('-') && (name.ends_with("_type") || name.ends_with("_pcs")) && words >> value)
      chosen += text(chosen.empty() ? "" : " ", name, " ", value);
  return chosen;
}

PetscErrorCode keep_error(MPI_Comm, int, const char* function, const char*, PetscErrorCode code, PetscErrorType type,
                          const char* message, void*)
{
  if (type != PETSC_ERROR_INITIAL || pending()) return code;
  const std::string report = text("PETSc (", function ? function : "?", "): ", message ? message : "");
  pending().emplace(kind_of(code), report);  // first, so that no error in what follows comes back here
  if (const std::string chosen = blames_options(code) || code == PETSC_ERR_PLIB ? chosen_types() : ""; !chosen.empty())
    pending() = bad_input("this case cannot be solved with ", chosen, ". ", report);
  return code;
}

}  // namespace

Error current_error()
{
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return failure("out of memory");
  } catch (const std::exception& error) {
    return failure(error.what());
  }
}

void check(PetscErrorCode code)
{
  if (!code) return;
  throw std::exchange(pending(), std::nullopt).value_or(failure("PETSc failed with error code ", int(code)));
}

void collectively(MPI_Comm comm, const std::function<void()>& work)
{
  int kind = 0;
  std::string message;
  try {
    work();
  } catch (const std::exception&) {
    const Error error = current_error();
    kind = int(error.kind());
    message = error.what();
  }
  const int ranks = size_of(comm), first = all_min(comm, kind ? rank_of(comm) : ranks);
  if (first == ranks) return;
  MPI_Bcast(&kind, 1, MPI_INT, first, comm);
  broadcast(comm, message, first);
  throw Error(ErrorKind(kind), message);
}

std::optional<std::string> refusal_from(const std::function<void()>& work)
{
  std::fenv_t environment;
  std::feholdexcept(&environment);
  const std::unique_ptr<std::fenv_t, int (*)(const std::fenv_t*)> restore(&environment, std::fesetenv);
  try {
    work();
    return {};
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    return error.what();
  }
}

PetscErrorCode callback(const std::function<void()>& body) noexcept
{
  try {
    body();
    return PetscErrorCode(0);
  } catch (const std::exception&) {
    pending() = current_error();
    return PETSC_ERR_LIB;
  }
}

QuietErrors::QuietErrors() { check(PetscPushErrorHandler(keep_error, nullptr)); }

QuietErrors::~QuietErrors() { (void)PetscPopErrorHandler(); }

void warn(MPI_Comm comm, const std::string& message)
{
  if (receiver()) receiver()(message);
  else if (rank_of(comm) == 0) std::cerr << "calor: warning: " + message + "\n";
}

WarningSink::WarningSink(Receiver receive) : earlier_(std::exchange(receiver(), std::move(receive))) {}

WarningSink::~WarningSink() { receiver() = std::move(earlier_); }

Interruptible::Interruptible(std::function<void()> poll) : earlier_(std::exchange(interruption_poll(), std::move(poll)))
{
}

Interruptible::~Interruptible() { interruption_poll() = std::move(earlier_); }

void allow_interruption()
{
  if (interruption_poll()) interruption_poll()();
}

}  // namespace calor
