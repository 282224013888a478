// Words -> names with their values. A value may have spaces in it, and a formula may start with a minus.
#pragma once

#include <span>
#include <string>

#include "input/options/option_names.hpp"
#include "input/options/words.hpp"

namespace calor::input {

class Listener {
public:
  virtual ~Listener() = default;
  /// What a name would mean here, under the prefixes and aliases that are in force.
  [[nodiscard]] virtual Meaning meaning(std::string_view name) const = 0;
  /// Whether a parameter or a map has that name so far.
  [[nodiscard]] virtual bool defines(std::string_view name) const = 0;
  virtual void set(const std::string& name, const std::string& value) = 0;
};

enum class Layout { file_line, command_line };

/// Throws a Fault if the words do not start with an option.
void read_statements(std::span<const Word> words, Layout layout, Listener& listener);

}  // namespace calor::input
