// Limits on input, far above real use. docs/input.md lists them.
#pragma once

#include <cstddef>

namespace calor::input::limits {

inline constexpr std::size_t file_bytes = std::size_t(64) << 20;  ///< of a table, or of all options files together
inline constexpr std::size_t line_bytes = std::size_t(64) << 20;  ///< of a row of a CSV map
inline constexpr std::size_t options_files = 10'000;
inline constexpr std::size_t include_depth = 32;
inline constexpr std::size_t settings = 2'000'000;
inline constexpr std::size_t petsc_options = 400;  ///< PETSc 3.18's table holds 512, and solvers add their own
inline constexpr std::size_t name_bytes = 250;
inline constexpr int yaml_depth = 32;

}  // namespace calor::input::limits
