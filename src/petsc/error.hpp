// Exceptions inside calor, error codes at PETSc's callbacks, and one exit status for each kind of failure.
#pragma once

#include <petscsys.h>

#include <cassert>
#include <exception>
#include <functional>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>

namespace calor {

enum class Status { done = 0, failed = 1, bad_input = 2, not_converged = 3 };

/// What callers may act on. The message is for people alone.
enum class ErrorKind {
  failure = 1,
  bad_input,
  out_of_range,  ///< a formula has no valid value where it was evaluated
  overflow,      ///< the same, because it is infinite
  not_converged
};

class Error : public std::runtime_error {
public:
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  [[nodiscard]] ErrorKind kind() const { return kind_; }
  [[nodiscard]] Status status() const
  {
    if (kind_ == ErrorKind::failure) return Status::failed;
    return kind_ == ErrorKind::not_converged ? Status::not_converged : Status::bad_input;
  }

private:
  ErrorKind kind_;
};

/// Joins its arguments as a stream would print them.
template <class... Parts>
std::string text(const Parts&... parts)
{
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

template <class... Parts>
Error bad_input(const Parts&... parts)
{
  return {ErrorKind::bad_input, text(parts...)};
}

template <class... Parts>
Error not_converged(const Parts&... parts)
{
  return {ErrorKind::not_converged, text(parts...)};
}

template <class... Parts>
Error failure(const Parts&... parts)
{
  return {ErrorKind::failure, text(parts...)};
}

/// The exception being handled, as an Error.
Error current_error();

/// Throws for a PETSc error code: the exception that a callback raised, or else PETSc's own message.
void check(PetscErrorCode code);

/// Collective. Runs `work`, which must not communicate; if it throws on any rank, all ranks throw the same Error.
void collectively(MPI_Comm comm, const std::function<void()>& work);

/// Runs `work`, a trial in which a formula may have no value, and returns the message with which it is refused, if it
/// is. -fp_trap does not apply meanwhile.
std::optional<std::string> refusal_from(const std::function<void()>& work);

/// Runs the body of a PETSc callback. An exception waits for the check() that receives the returned code.
PetscErrorCode callback(const std::function<void()>& body) noexcept;

/// While it lives, PETSc's errors are kept for check() and print no stack trace.
class QuietErrors {
public:
  QuietErrors();
  ~QuietErrors();
  QuietErrors(const QuietErrors&) = delete;
  QuietErrors& operator=(const QuietErrors&) = delete;
};

/// Prints "calor: warning: ..." on the standard error of rank 0, unless a WarningSink lives. Not collective.
void warn(MPI_Comm comm, const std::string& message);

/// While it lives, `receive` gets the message of each warn() that this rank calls, and nothing is printed.
class WarningSink {
public:
  using Receiver = std::function<void(const std::string&)>;
  explicit WarningSink(Receiver receive);
  ~WarningSink();
  WarningSink(const WarningSink&) = delete;
  WarningSink& operator=(const WarningSink&) = delete;

private:
  Receiver earlier_;
};

/// While it lives, allow_interruption() calls `poll`, which may throw and may communicate.
class Interruptible {
public:
  explicit Interruptible(std::function<void()> poll);
  ~Interruptible();
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;

private:
  std::function<void()> earlier_;
};

/// Collective over the run's ranks. Lets a host end a long run.
void allow_interruption();

}  // namespace calor
