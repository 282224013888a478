// Options in YAML, with PETSc's rules: nested keys are joined by _, and the items of a list by commas.
#pragma once

#include <functional>
#include <optional>
#include <string>

namespace calor::input {

/// Receives an option's name, its value, and its line. The value is absent where the text spells out a null, as
/// ~ or null. An !include arrives as options_file_yaml.
using YamlSink =
    std::function<void(const std::string& name, const std::optional<std::string>& value, std::size_t line)>;

/// `yaml` is UTF-8, and messages call it `source`.
void read_yaml(const std::string& yaml, const std::string& source, const YamlSink& sink);

}  // namespace calor::input
