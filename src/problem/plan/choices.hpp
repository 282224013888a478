// The values that a case gives to options of PETSc and SLEPc.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace calor {

/// Names have their dash. A bare flag has an empty value.
///
/// Looking at an option does not count as using it: the PETSc object that reads it later does. An option that takes
/// effect through the plan alone is claimed.
class Choices {
public:
  Choices() = default;
  explicit Choices(std::map<std::string, std::string> values) : values_(std::move(values)) {}

  [[nodiscard]] std::optional<std::string> word(const std::string& name) const;
  /// Nothing for a word such as PETSC_DEFAULT. Infinity for inf and unlimited.
  [[nodiscard]] std::optional<double> number(const std::string& name) const;
  /// Whether it is given, and not as false.
  [[nodiscard]] bool is_on(const std::string& name) const;
  /// Those that begin with `prefix`, less any that is set to false, no or off.
  [[nodiscard]] std::vector<std::string> names(const std::string& prefix) const;
  [[nodiscard]] bool any_starts(const std::string& prefix) const { return !names(prefix).empty(); }

  /// Keeps an option, if it is given, from being reported as unused.
  void claim(const std::string& name) const;
  [[nodiscard]] const std::set<std::string>& claimed() const { return claimed_; }

private:
  std::map<std::string, std::string> values_;
  mutable std::set<std::string> claimed_;
};

inline bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words)
{
  return std::ranges::find(words, word) != words.end();
}

}  // namespace calor
