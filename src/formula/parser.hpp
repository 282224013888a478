// The text of a formula -> its graph.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formula/graph.hpp"
#include "formula/text.hpp"

namespace calor::formula {

namespace limits {
inline constexpr std::size_t formula_bytes = 100'000;
inline constexpr int formula_depth = 300;
}  // namespace limits

/// Whether a byte may stand in a name. A name does not start with a digit.
inline bool is_in_name(char c) { return is_letter(c) || is_digit(c) || c == '_' || (c & 0x80); }

/// What names mean, apart from pi and the built-in functions.
class Names {
public:
  virtual ~Names() = default;
  /// A variable, parameter or map. Throws a Fault for any other name.
  virtual Term value(Builder& builder, const std::string& name) = 0;
  /// Null if there is no such table.
  virtual std::shared_ptr<const Table> table(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string> table_names() const = 0;

  int depth = 0;  ///< of nesting, over a formula and the parameters that it leads to
};

/// Throws a Fault that says what is wrong, and where.
Graph parse_formula(std::string_view formula, Names& names);

}  // namespace calor::formula
