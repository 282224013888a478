// Every option, declared once. Reading, -help and docs/options.md all come from here.
#pragma once

#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "formula/expression.hpp"

namespace calor::input {

/// `numbers` and `words` are lists with commas. `verbatim` is PETSc's to read.
enum class Kind { flag, integer, real, numbers, formula, choice, words, input_file, output_file, verbatim };

struct Option {
  std::string_view name;  ///< without its dash; NAME and FACE stand for a part that varies
  Kind kind = Kind::verbatim;
  std::string_view value{};  ///< how the help shows it; for a choice, the words in the order of their enum, with |
  std::string_view help{};
  std::string_view unit{};
  std::string_view preset{};  ///< the default, as a user would type it
  Range range = Range::any;
  double least = -HUGE_VAL, most = HUGE_VAL;
  Variables variables = 0;  ///< those that a formula may use

  [[nodiscard]] bool takes_formulas() const { return kind >= Kind::integer && kind <= Kind::formula; }
  [[nodiscard]] bool is_condition() const { return value == "COND"; }
};

/// `results` are left out of Problem::options; `materials` also serve each region; PETSc reads the last two.
enum class Group { case_options, materials, results, registered, petsc };

struct Section {
  std::string_view title, note;
  Group group;
  std::vector<Option> options;
};

const std::vector<Section>& catalogue();

}  // namespace calor::input
