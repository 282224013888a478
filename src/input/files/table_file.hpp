// Tables in CSV files.
#pragma once

#include <string>

#include "formula/table.hpp"

namespace calor::input {

/// Messages call the file `name`.
Table read_table(const std::string& bytes, const std::string& name);

}  // namespace calor::input
