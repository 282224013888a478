// Closed surfaces in STL files.
#pragma once

#include <istream>
#include <string>

#include "problem/triangles.hpp"

namespace calor::input {

/// The surface at scale * point + offset. Adds a warning for what had to be mended or guessed. Messages say `name`.
Triangles read_stl(std::istream& bytes, const std::string& name, double scale, const Position& offset,
                   std::vector<std::string>& warnings);

}  // namespace calor::input
