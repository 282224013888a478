#include "input/options/settings.hpp"

#include <algorithm>

namespace calor::input {

bool Setting::is_on() const
{
  const std::string word = lower(tidy(value));
  if (word.empty() || word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  throw fault("takes true, false or no value, not ", excerpt(value));
}

std::string input_path(const std::string& folder, std::string path)
{
  if (path.starts_with('/')) return path;
  std::ranges::replace(path, '\\', '/');
  while (path.starts_with("./")) path.erase(0, path.find_first_not_of('/', 1));
  return folder + path;
}

void Settings::add(Setting setting)
{
  const auto [place, is_new] = places_.try_emplace(key_of(setting.name), all_.size());
  if (is_new) {
    all_.push_back(std::move(setting));
    return;
  }
  Setting& earlier = all_[place->second];
  const Option* option = setting.meaning.option;
  if (option && option->name.ends_with("NAME") && earlier.meaning.subject != setting.meaning.subject) {
    if (earlier.origin.source == setting.origin.source)
      throw setting.fault("and ", earlier.label(), " are one option, as letter case does not count; rename one");
    setting.meaning.subject = earlier.meaning.subject;
  }
  const bool same_file = setting.origin.line > 0 && earlier.origin.source == setting.origin.source;
  if (same_file && earlier.origin.line != setting.origin.line && earlier.value != setting.value)
    warnings.push_back(text(setting.label(), " replaces the setting on line ", earlier.origin.line));
  earlier = std::move(setting);
}

void Settings::set(const std::string& name, const std::string& value)
{
  if (const auto place = places_.find(key_of(name)); place != places_.end()) all_[place->second].value = value;
  else add({name, value, {"argument"}, meaning_of(name)});
}

const Setting* Settings::find(std::string_view name) const
{
  const auto place = places_.find(key_of(name));
  return place == places_.end() ? nullptr : &all_[place->second];
}

}  // namespace calor::input
