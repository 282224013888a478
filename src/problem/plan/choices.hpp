// The values that a case gives to options of PETSc and SLEPc.
#pragma once

#include <map>
#include <optional>
#include <string>

namespace calor {

/// Names have their dash. A bare flag has an empty value.
class Choices {
public:
  Choices() = default;
  explicit Choices(std::map<std::string, std::string> values) : values_(std::move(values)) {}

  [[nodiscard]] std::optional<std::string> word(const std::string& name) const;
  /// Nothing for a word such as PETSC_DEFAULT.
  [[nodiscard]] std::optional<double> number(const std::string& name) const;
  /// Whether it is given, and not as false.
  [[nodiscard]] bool is_on(const std::string& name) const;
  [[nodiscard]] bool any_starts(const std::string& prefix) const;

private:
  std::map<std::string, std::string> values_;
};

}  // namespace calor
