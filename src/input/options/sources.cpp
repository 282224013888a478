#include "input/options/sources.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <sstream>
#include <utility>

#include "input/files/lines.hpp"
#include "input/limits.hpp"
#include "input/options/statements.hpp"
#include "input/options/yaml.hpp"

namespace calor::input {
namespace {

std::vector<std::string> lines_of(const std::string& bytes, const std::string& name)
{
  std::istringstream stream(bytes);
  Lines reader(stream, name);
  std::vector<std::string> lines;
  for (std::string line; reader.next(line);) {
    if (lines.size() == limits::settings) throw bad_input(name, " has more than ", limits::settings, " lines");
    lines.push_back(line.starts_with("```") ? "" : line);  // the fence of a block that was pasted from Markdown
  }
  return lines;
}

bool is_yaml(const std::string& path, const std::vector<std::string>& lines)
{
  const std::string name = lower(path);
  if (name.ends_with(".yaml") || name.ends_with(".yml") || name.ends_with(".json")) return true;
  const auto first = std::ranges::find_if(
      lines, [](const std::string& line) { return !trim(line).empty() && !trim(line).starts_with('#'); });
  return first != lines.end() && (first->starts_with("%YAML ") || first->starts_with("---"));
}

/// A formula may run over several lines of YAML, but no name or path may hold a line end.
void remove_control_characters(Setting& setting)
{
  const auto is_control = [](unsigned char c) { return c < ' '; };
  for (std::string_view rest = setting.name; !rest.empty();)
    if (const char32_t character = take_character(rest); character < ' ' || character == invalid_character)
      throw bad_input(setting.origin.place(), ": the name ", excerpt(setting.name), " is not printable UTF-8");
  // A script with Windows line ends leaves a carriage return on its last word.
  while (!setting.value.empty() && is_control(setting.value.back())) setting.value.pop_back();
  std::ranges::replace_if(setting.value, is_control, ' ');
}

class Gatherer : public Listener {
public:
  explicit Gatherer(const Files& files) : files_(files) {}
  Settings finish() { return std::move(settings_); }

  void read_arguments(std::span<const std::string> arguments)
  {
    origin_ = {"command line"};
    std::vector<Word> words;
    for (const std::string& argument : arguments) words.push_back({argument});
    locate([&] { read_statements(words, Layout::command_line, *this); });
  }

  void read_pairs(std::span<const std::pair<std::string, std::string>> pairs)
  {
    origin_ = {"argument"};
    for (const auto& [name, value] : pairs) set(name, value);
  }

  void read_environment(bool with_petscrc)
  {
    const std::string home = files_.environment("HOME");
    for (const std::string& path : {home + "/.petscrc", std::string(".petscrc"), std::string("petscrc")}) {
      origin_ = {.source = path, .is_standing = true};
      if (with_petscrc && files_.exists(path)) locate([&] { read_file(path, false); });
    }
    origin_ = {.source = "PETSC_OPTIONS", .is_standing = true};
    const std::string options = files_.environment(origin_.source);
    locate([&] { read_statements(split_words(options, false), Layout::command_line, *this); });
    origin_.source = "PETSC_OPTIONS_YAML";
    read_yaml_text(files_.environment(origin_.source), false);
  }

  void read_text(const std::string& bytes, const std::string& path, bool as_yaml)
  {
    bytes_ += bytes.size();
    if (bytes_ > limits::file_bytes) throw Fault("the options are larger than ", limits::file_bytes >> 20, " MiB");
    const std::vector<std::string> lines = lines_of(bytes, path);
    const Origin outer = std::exchange(origin_, {path, 0, path.substr(0, path.rfind('/') + 1), origin_.is_standing});
    if (as_yaml || is_yaml(path, lines)) {
      std::string yaml;
      for (const std::string& line : lines) yaml += line + '\n';
      read_yaml_text(yaml, true);
    } else read_plain(lines);
    origin_ = outer;
  }

  [[nodiscard]] Meaning meaning(std::string_view name) const override { return meaning_of(full_name(name)); }

  [[nodiscard]] bool defines(std::string_view name) const override
  {
    return settings_.find(text("param_", name)) || settings_.find(text("map_", name));
  }

  void set(const std::string& name, const std::string& value) override
  {
    if (++count_ > limits::settings) throw bad_input(origin_.place(), ": more than ", limits::settings, " options");
    if (follow_directive({name, value, origin_})) return;
    Setting setting{full_name(name), value, origin_};
    if (setting.name.empty() || setting.name.size() > limits::name_bytes)
      throw bad_input(origin_.place(), ": ", excerpt(setting.name), " is empty or too long for an option's name");
    remove_control_characters(setting);
    setting.meaning = meaning_of(setting.name);
    settings_.add(std::move(setting));
  }

private:
  /// Puts the current place before a Fault.
  void locate(const std::function<void()>& work) const
  {
    try {
      work();
    } catch (const Fault& fault) {
      throw bad_input(origin_.place(), ": ", fault.what());
    }
  }

  [[nodiscard]] std::string full_name(std::string_view name) const
  {
    std::string full = prefixes_.back() + std::string(name);
    const auto alias = aliases_.find(key_of(full));
    return alias == aliases_.end() ? full : alias->second;
  }

  void read_plain(const std::vector<std::string>& lines)
  {
    std::vector<std::pair<std::size_t, std::vector<Word>>> statements;  // with the lines on which they start
    bool continued = false;
    for (origin_.line = 1; origin_.line <= lines.size(); ++origin_.line)
      locate([&] {
        std::vector<Word> words = split_words(lines[origin_.line - 1], true);
        if (!words.empty() && !continued && lower(words[0].text) == "alias") return add_alias(words);
        const bool goes_on = !words.empty() && !words.back().quoted && words.back().text.ends_with('\\');
        if (goes_on) words.back().text.pop_back();
        if (goes_on && words.back().text.empty()) words.pop_back();
        if (!std::exchange(continued, goes_on)) statements.push_back({origin_.line, {}});
        std::ranges::move(words, std::back_inserter(statements.back().second));
      });
    for (const auto& statement : statements) {
      origin_.line = statement.first;
      locate([&] { read_statements(statement.second, Layout::file_line, *this); });
    }
  }

  void add_alias(const std::vector<Word>& words)
  {
    std::string_view alias, original;
    if (words.size() != 3 || !take_dashes(alias = words[1].text) || !take_dashes(original = words[2].text))
      throw Fault("an alias has the form: alias -new_name -old_name");
    aliases_[key_of(alias)] = original;
  }

  void read_yaml_text(const std::string& yaml, bool is_file)
  {
    if (++yaml_depth_ > limits::include_depth) throw Fault("YAML includes more than ", limits::include_depth, " deep");
    read_yaml(yaml, std::string(origin_.source),
              [&](const std::string& name, const std::optional<std::string>& value, std::size_t line) {
                if (is_file) origin_.line = line;
                // To PETSc a null turns a flag on, and to others it says that there is none.
                if (const Meaning flag = meaning(name);
                    !value && flag.group == Group::case_options && flag.option->kind == Kind::flag)
                  throw bad_input("-", name, " (", origin_.place(), ") is null; write true or false");
                set(name, value.value_or(""));
              });
    --yaml_depth_;
  }

  /// False for an ordinary option.
  bool follow_directive(const Setting& setting)
  {
    const std::string key = key_of(setting.name);
    if (key == "prefix_pop") {
      if (prefixes_.size() == 1) throw setting.fault("has no -prefix_push before it");
      if (!setting.value.empty()) throw setting.fault("takes no value");
      prefixes_.pop_back();
      return true;
    }
    if (key != "prefix_push" && key != "options_string_yaml" && key != "options_file" && key != "options_file_yaml")
      return false;
    if (setting.value.empty()) throw setting.fault("needs a value");
    setting.blame([&] {
      if (key == "prefix_push") push_prefix(setting.value);
      else if (key == "options_string_yaml") read_yaml_text(setting.value, false);
      else include(expanded(setting.value), key == "options_file_yaml");
    });
    return true;
  }

  void push_prefix(const std::string& prefix)
  {
    prefixes_.push_back(prefixes_.back() + prefix);
    if (prefixes_.back().size() > limits::name_bytes) throw Fault("the prefix is too long");
  }

  /// As PETSc does, replaces each ${NAME} from the environment.
  [[nodiscard]] std::string expanded(std::string path) const
  {
    for (std::size_t start = path.find("${"); start != path.npos; start = path.find("${", start)) {
      const std::size_t end = path.find('}', start);
      if (end == path.npos) break;
      const std::string name = path.substr(start + 2, end - start - 2);
      const std::string value = name == "WORKINGDIRECTORY"
                                    ? files_.working_folder()
                                    : files_.environment(name == "HOMEDIRECTORY" ? "HOME" : name);
      if (value.empty()) throw Fault("the environment has no variable ", excerpt(name));
      path.replace(start, end + 1 - start, value);
      start += value.size();
    }
    return path;
  }

  /// Looks beside the including file and then, as PETSc does, in the working folder.
  void include(std::string path, bool as_yaml)
  {
    if (path.ends_with(":yaml")) {
      path.resize(path.rfind(':'));
      as_yaml = true;
    }
    const std::string beside = input_path(origin_.folder, path), here = input_path("", path);
    read_file(beside != here && !files_.exists(beside) && files_.exists(here) ? here : beside, as_yaml);
  }

  void read_file(const std::string& path, bool as_yaml)
  {
    const std::string normal = std::filesystem::path(path).lexically_normal();
    if (std::ranges::count(open_files_, normal)) throw Fault(path, " includes itself, directly or through other files");
    if (open_files_.size() == limits::include_depth)
      throw Fault("options files include each other more than ", limits::include_depth, " deep");
    if (settings_.files.size() == limits::options_files)
      throw Fault("more than ", limits::options_files, " options files are included");
    settings_.files.push_back(path);
    open_files_.push_back(normal);
    read_text(files_.read(path), path, as_yaml);
    open_files_.pop_back();
  }

  const Files& files_;
  Settings settings_;
  Origin origin_;
  std::vector<std::string> prefixes_{""}, open_files_;
  std::map<std::string, std::string> aliases_{
      {"h", "help"}, {"ts_final_time", "ts_max_time"}, {"ts_time_step", "ts_dt"}};
  std::size_t bytes_ = 0, count_ = 0, yaml_depth_ = 0;
};

}  // namespace

Settings gather(const Files& files, std::span<const std::string> arguments)
{
  Gatherer gatherer(files);
  gatherer.read_environment(std::ranges::none_of(arguments, [](std::string_view argument) {
    return take_dashes(argument) && key_of(argument) == "skip_petscrc";
  }));
  gatherer.read_arguments(arguments);
  return gatherer.finish();
}

Settings gather_text(const Files& files, std::string_view options,
                     std::span<const std::pair<std::string, std::string>> more)
{
  Gatherer gatherer(files);
  gatherer.read_text(std::string(options), "options", false);
  gatherer.read_pairs(more);
  return gatherer.finish();
}

}  // namespace calor::input
