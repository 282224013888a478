// How names and numbers are spelt in files and on the terminal.
#pragma once

#include <string>
#include <string_view>

#include "problem/problem.hpp"

namespace calor {

inline constexpr int format_version = 1;
inline constexpr std::array<const char*, 3> axis_names{"x", "y", "z"};

const char* name_of(Analysis analysis);
const char* name_of(Coordinates coordinates);
const char* name_of(Lattice lattice);
const char* temperature_unit(const Problem& problem);

/// The shortest digits that restore the value exactly.
std::string exact_digits(double value);
/// Seven digits.
std::string readable_number(double value);
/// Such as "1.5 GB".
std::string readable_bytes(double bytes);
/// Such as "0.25 s" or "3 min 20 s".
std::string readable_seconds(double seconds);

std::string xml_escaped(std::string_view words);
/// Whether ParaView's XDMF readers can follow a reference to this file or dataset.
bool xdmf_can_name(const std::string& name);
std::string csv_quoted(const std::string& field);
std::string shell_quoted(const std::string& word);

/// `path` with `ending` in place of its extension.
std::string with_ending(const std::string& path, const std::string& ending);
/// `path` less its folder.
std::string file_name(const std::string& path);
bool is_vtk(const std::string& path);

}  // namespace calor
