// A case that is solved again and again, with its answers in memory. It knows nothing of Python.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

namespace calor::python {

/// Whole on every rank, and shaped as in the HDF5 file.
struct Array {
  std::vector<std::int64_t> shape;
  std::vector<double> values;
};
using NamedArrays = std::vector<std::pair<std::string, Array>>;

struct Answer {
  std::string summary, report;  ///< as JSON, and as the command prints it
  NamedArrays datasets;         ///< by their paths in the HDF5 file, less the first slash
  NamedArrays history;
  std::map<std::string, std::vector<std::string>> words;  ///< the file's attributes, and its lists of names
};

/// What a case is given in memory.
struct Data {
  struct Image {
    std::vector<std::int64_t> shape;  ///< x last
    std::variant<std::vector<double>, std::vector<float>, std::vector<std::uint8_t>, std::vector<std::uint16_t>> pixels;
  };
  std::map<std::string, Image> maps;
  std::map<std::string, std::pair<std::vector<double>, std::vector<double>>> tables;  ///< arguments that do not fall
};

/// How a call talks to the program that makes it.
struct Host {
  std::function<void(const std::string&)> warn;
  std::function<bool()> wants_to_stop;  ///< asked some tens of times a second
};

/// Thrown on every rank once the host of any wants to stop.
struct Interruption {};

struct Failure {
  int status;  ///< as the command's
  std::string message;
};

/// Collective over the world, the first time. Starts those of MPI, PETSc and SLEPc that are not running.
void start_libraries();
/// Ends those that start_libraries() has started.
void end_libraries();

/// Every function is collective, and throws a Failure or an Interruption.
class Session {
public:
  using Settings = std::vector<std::pair<std::string, std::string>>;

  /// Reads `options` as an options file, and then `more`. `comm` is a Fortran handle, or null for the world.
  Session(const int* comm, const std::string& options, const Settings& more, Data data, const Host& host);
  ~Session();

  [[nodiscard]] std::vector<std::pair<std::string, double>> parameters() const;
  /// The changes hold for this solve alone.
  Answer solve(const std::vector<std::pair<std::string, double>>& parameters, Data data, const Host& host);

private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace calor::python
