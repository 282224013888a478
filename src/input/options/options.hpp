// The values of the options, read and checked as the catalogue declares them.
#pragma once

#include <cstdint>
#include <optional>

#include "input/options/scope.hpp"

namespace calor::input {

/// The items of a list, which may be in brackets. Throws for an empty one.
std::vector<std::string> items_of(const Setting& setting, std::string_view list);

/// Each getter takes an option's name, and gives its value, or else its default, or else nothing.
class Options {
public:
  /// Refuses unknown names and missing values.
  Options(Settings settings, Store store);
  Options(const Options&) = delete;
  Options& operator=(const Options&) = delete;

  [[nodiscard]] const Settings& settings() const { return settings_; }
  Scope& scope() { return scope_; }
  Store& store() { return store_; }

  /// Null if the option was not given, or is a flag that is off.
  [[nodiscard]] const Setting* given(std::string_view name) const;
  /// The first of these that was given, after `prefix`.
  [[nodiscard]] const Setting* any_of(const std::string& prefix, std::initializer_list<std::string_view> names) const;

  std::optional<double> real(std::string_view name);
  std::optional<std::int64_t> integer(std::string_view name);
  std::vector<double> numbers(std::string_view name);
  std::vector<std::int64_t> integers(std::string_view name);
  /// `range` replaces that of the catalogue.
  std::optional<Expression> formula(std::string_view name, std::optional<Range> range = {});
  /// The place of the word among the option's choices.
  [[nodiscard]] std::optional<int> choice(std::string_view name) const;

  std::vector<std::string> warnings;

private:
  [[nodiscard]] const Setting* given_or_default(std::string_view name) const;
  double number(const Setting& setting, std::string_view formula);

  Settings settings_;
  Store store_;
  Scope scope_;
};

/// Throws if `setting` was given: "<its label> <parts>".
template <class... Parts>
void refuse(const Setting* setting, const Parts&... parts)
{
  if (setting) throw setting->fault(parts...);
}

/// Throws if both were given.
inline void refuse_both(const Setting* a, const Setting* b, std::string_view why)
{
  if (a && b) throw a->fault("cannot be combined with ", b->label(), ": ", why);
}

}  // namespace calor::input
