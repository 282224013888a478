// One column of a wide CSV file.
#pragma once

#include <string>
#include <string_view>

namespace calor::input {

/// `line` less the # that NumPy puts before its headings.
std::string_view uncommented(std::string_view line);

/// The file's first column and the one under `heading`, as a CSV file with the same line numbers. The other columns
/// may hold anything. Messages call the file `name`.
std::string select_column(const std::string& bytes, const std::string& name, const std::string& heading);

}  // namespace calor::input
