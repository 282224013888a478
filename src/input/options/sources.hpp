// Gathers settings from the environment, the command line and options files, in PETSc's order.
#pragma once

#include <span>

#include "input/files/files.hpp"
#include "input/options/settings.hpp"

namespace calor::input {

/// The petscrc files, PETSC_OPTIONS, PETSC_OPTIONS_YAML, then `arguments`, each file in the place that names it.
Settings gather(const Files& files, std::span<const std::string> arguments);

/// The text of an options file, and the files that it names.
Settings gather_text(const Files& files, std::string_view options,
                     std::span<const std::pair<std::string, std::string>> more = {});

}  // namespace calor::input
