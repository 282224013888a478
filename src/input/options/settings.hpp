// The options that were given: the last setting of each, with where it came from.
#pragma once

#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

#include "formula/text.hpp"
#include "input/options/option_names.hpp"

namespace calor::input {

struct Origin {
  std::string source;        ///< a file, "command line" or a variable of the environment
  std::size_t line = 0;      ///< 0 outside a file
  std::string folder{};      ///< what input paths are relative to; empty for the working folder
  bool is_standing = false;  ///< from the environment or a petscrc file, and so not meant for this case alone

  [[nodiscard]] std::string place() const { return line ? source + ":" + std::to_string(line) : source; }
};

/// A `path` that was given in `folder`, made relative to the working folder unless it is absolute.
std::string input_path(const std::string& folder, std::string path);

struct Setting {
  std::string name;  ///< as it was spelt, without the dash
  std::string value;
  Origin origin;
  Meaning meaning{};

  /// As in "-conductivity (wall.opts:3)".
  [[nodiscard]] std::string label() const { return "-" + name + " (" + origin.place() + ")"; }

  template <class... Parts>
  [[nodiscard]] Error fault(const Parts&... parts) const
  {
    return bad_input(label(), " ", parts...);
  }

  /// Runs `work`, and puts this setting's label before a Fault that it throws.
  template <class Work>
  auto blame(Work work) const
  {
    try {
      return work();
    } catch (const Fault& fault) {
      throw bad_input(label(), ": ", fault.what());
    }
  }

  /// `option` is spelt as in the catalogue.
  [[nodiscard]] bool is(std::string_view option) const { return meaning.option && meaning.option->name == option; }
  /// Whether a flag is on.
  [[nodiscard]] bool is_on() const;
  [[nodiscard]] std::string input_path() const { return input::input_path(origin.folder, value); }
};

class Settings {
public:
  /// Replaces an earlier setting of the same option.
  void add(Setting setting);
  /// Gives an option another value, or adds it.
  void set(const std::string& name, const std::string& value);
  /// Null if the option was not given.
  [[nodiscard]] const Setting* find(std::string_view name) const;

  /// In the order in which the options first appeared.
  [[nodiscard]] auto begin() const { return all_.begin(); }
  [[nodiscard]] auto end() const { return all_.end(); }

  std::vector<std::string> files;  ///< the options files that were read
  std::vector<std::string> warnings;

private:
  std::deque<Setting> all_;
  std::unordered_map<std::string, std::size_t> places_;
};

}  // namespace calor::input
