// Questions to PETSc's options database.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/plan/choices.hpp"

namespace calor {

/// Asking marks an option as used, so ask only about those that will take effect.
bool has_option(const char* name);
std::optional<std::string> string_option(const char* name);
std::optional<double> real_option(const char* name);
std::optional<int> integer_option(const char* name);

/// The names in the database that begin with `prefix`, dash included. Marks none as used.
std::vector<std::string> options_starting(const std::string& prefix);
bool any_option_starts(const std::string& prefix);

}  // namespace calor
