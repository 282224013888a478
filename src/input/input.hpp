// Options -> a checked Problem, and the options that are left for PETSc.
#pragma once

#include <mpi.h>

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "problem/problem.hpp"

namespace calor {
struct Raster;

/// Tables and maps that lie in memory, by name. They replace any files that the options give for those names.
struct Arrays {
  std::map<std::string, std::shared_ptr<const Table>> tables;
  std::map<std::string, std::shared_ptr<const Raster>> maps;
  bool keeps_results = false;  ///< the history and the series go to arrays too, and need no file
};

/// An option of PETSc or SLEPc, and where it was given.
struct PetscOption {
  std::string name;    ///< with its dash
  std::string value;   ///< empty for a bare flag
  std::string origin;  ///< "wall.opts:12", "command line" or "PETSC_OPTIONS"
};

struct Input {
  Problem problem;  ///< not filled in with `help` or `version`
  bool help = false, version = false;
  std::vector<PetscOption> petsc_options;    ///< the last setting of each
  std::vector<std::string> petsc_arguments;  ///< the same as words for SlepcInitialize(), less the program's name
  /// The same case with other values for names that it has. It reads no file, and gives no warning.
  std::function<Input(const Parameters&, const Arrays&)> changed;
};

/// Collective; needs MPI but not PETSc. Reads PETSC_OPTIONS, then `arguments` (which lack the program's name) with the
/// files that they name. Rank 0 reads the files, and all ranks throw the same Error.
Input read_input(MPI_Comm comm, std::span<const std::string> arguments);

/// As read_input(), from the text of an options file in the working folder, and ignoring the environment.
Input read_input_text(MPI_Comm comm, std::string_view options);

/// As read_input_text(), followed by `more` names with their values, which are taken as they stand.
Input read_input_text(MPI_Comm comm, std::string_view options,
                      std::span<const std::pair<std::string, std::string>> more, const Arrays& arrays);

/// While it lives, the environment holds no options. PETSc is initialised under one, so as not to read them again.
class HiddenEnvironment {
public:
  HiddenEnvironment();
  ~HiddenEnvironment();
  HiddenEnvironment(const HiddenEnvironment&) = delete;
  HiddenEnvironment& operator=(const HiddenEnvironment&) = delete;

private:
  std::vector<std::pair<std::string, std::string>> saved_;
};

/// Puts `input.petsc_options` into the current database of a PETSc that is already initialised.
void insert_petsc_options(const Input& input);

/// Warns of each of `input.petsc_options` that nothing has used. Call it after the solve, before PETSc is finalised.
void warn_of_unused_options(MPI_Comm comm, const Input& input);

/// What -help prints.
std::string help_text();

/// The option reference, docs/options.md, as Markdown.
std::string option_reference();

}  // namespace calor
