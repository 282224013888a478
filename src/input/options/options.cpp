#include "input/options/options.hpp"

#include <algorithm>

namespace calor::input {
namespace {

/// Standing options may be meant for other programs, so an unknown one there only gets PETSc's treatment.
Settings checked(Settings settings)
{
  for (const Setting& setting : settings)
    if (!setting.meaning.is_known && (!setting.origin.is_standing || resembles_calors(setting.name)))
      throw setting.fault("is not an option; the nearest is -", nearest_option(setting.name));
  for (const Setting& setting : settings) {
    const Option* option = setting.meaning.option;
    if (!option || option->kind == Kind::verbatim) continue;
    if (option->kind == Kind::flag) static_cast<void>(setting.is_on());
    else if (tidy(setting.value).empty()) throw setting.fault("needs a value: -", setting.name, " ", option->value);
  }
  return settings;
}

const Settings& defaults()
{
  static const Settings all = [] {
    Settings settings;
    const Origin origin{"default"};
    for (const Section& section : catalogue())
      for (const Option& option : section.options)
        if (!option.preset.empty())
          settings.add({std::string(option.name), std::string(option.preset), origin, meaning_of(option.name)});
    return settings;
  }();
  return all;
}

/// Throws if the value lies outside the option's range.
Expression in_range(const Setting& setting, const Expression& value, Range range)
{
  Expression labelled = value.labelled(setting.label(), range);
  if (labelled.is_constant()) static_cast<void>(labelled());
  return labelled;
}

std::int64_t whole(const Setting& setting, double value)
{
  const double rounded = std::round(value);
  if (std::abs(value - rounded) > 1e-13 * std::abs(value))
    throw setting.fault("must be a whole number, but is ", to_text(value));
  if (std::abs(value) > 1e18) throw setting.fault("is too large");
  return std::int64_t(rounded);
}

std::string_view without_brackets(std::string_view list)
{
  if (list.size() < 2) return list;
  const std::string_view inside = trim(list.substr(1, list.size() - 2));
  const std::string ends{list.front(), list.back()};
  if (ends == "[]" || ends == "{}") return inside;
  // "(1,2)" is a list, but "(1),(2)" and "(1)*(2)" do not stand in one pair of parentheses.
  int depth = 0;
  const auto closes_early = [&](char c) { return (depth += int(c == '(') - int(c == ')')) < 0; };
  return ends == "()" && std::ranges::none_of(inside, closes_early) ? inside : list;
}

/// A size such as 40x30 or 40 × 30, as a list.
std::string with_commas(std::string_view size)
{
  std::string list;
  for (std::string_view rest = size; !rest.empty();) {
    const char32_t character = take_character(rest);
    if (character == 'x' || character == 'X' || character == U'×') list += ',';
    else if (plain(character) == ' ' || (character >= '0' && character <= '9')) list += char(plain(character));
    else return std::string(size);
  }
  return list;
}

}  // namespace

std::vector<std::string> items_of(const Setting& setting, std::string_view list)
{
  list = without_brackets(trim(list));
  std::vector<std::string_view> parts = split(list, list.find(';') == list.npos ? ',' : ';');
  if (parts.size() > 1 && parts.back().empty()) parts.pop_back();
  std::vector<std::string> items;
  for (const std::string_view part : parts)
    if (items.emplace_back(unquote(part)).empty()) throw setting.fault("has an empty item in ", excerpt(list));
  return items;
}

Options::Options(Settings settings, Store store)
    : warnings(std::move(settings.warnings)),
      settings_(checked(std::move(settings))),
      store_(std::move(store)),
      scope_(settings_, store_)
{
}

const Setting* Options::given(std::string_view name) const
{
  const Setting* setting = settings_.find(name);
  const bool is_flag = setting && setting->meaning.option && setting->meaning.option->kind == Kind::flag;
  return is_flag && !setting->is_on() ? nullptr : setting;
}

const Setting* Options::any_of(const std::string& prefix, std::initializer_list<std::string_view> names) const
{
  for (const std::string_view name : names)
    if (const Setting* setting = given(prefix + std::string(name))) return setting;
  return nullptr;
}

const Setting* Options::given_or_default(std::string_view name) const
{
  const Setting* setting = settings_.find(name);
  return setting || name.starts_with("region_") ? setting : defaults().find(name);
}

double Options::number(const Setting& setting, std::string_view formula)
{
  const Option& option = *setting.meaning.option;
  const double value = setting.blame([&] { return scope_.constant(formula); });
  if (option.range != Range::any) in_range(setting, value, option.range);
  if (value < option.least)
    throw setting.fault("must be at least ", to_text(option.least), ", but is ", to_text(value));
  if (value > option.most) throw setting.fault("is too large: ", to_text(value), " is above ", to_text(option.most));
  return value;
}

std::optional<double> Options::real(std::string_view name)
{
  const Setting* setting = given_or_default(name);
  return setting ? std::optional(number(*setting, setting->value)) : std::nullopt;
}

std::optional<std::int64_t> Options::integer(std::string_view name)
{
  const Setting* setting = given_or_default(name);
  return setting ? std::optional(whole(*setting, number(*setting, setting->value))) : std::nullopt;
}

std::vector<double> Options::numbers(std::string_view name)
{
  const Setting* setting = given_or_default(name);
  if (!setting) return {};
  const bool is_size = setting->is("grid");
  std::vector<std::string> items = items_of(*setting, tidy(is_size ? with_commas(setting->value) : setting->value));
  if (items.size() == 1) {  // spaces alone may part plain numbers
    std::vector<std::string_view> words = split(items[0], ' ');
    std::erase(words, "");
    const auto is_item = [](std::string_view word) { return to_number(word) && !word.starts_with("00"); };
    if (std::ranges::all_of(words, is_item)) items = std::vector<std::string>(words.begin(), words.end());
  }
  const auto is_tail = [](const std::string& item) { return item[0] == '0' && is_digit(item[1]); };  // as in 0,05
  if (items.size() > 1 && std::any_of(items.begin() + 1, items.end(), is_tail))
    throw setting->fault(
        "is ambiguous: a comma parts a list, so write decimals with a point, and no thousands separator");
  std::vector<double> values;
  values.reserve(items.size());
  for (const std::string& item : items) values.push_back(number(*setting, item));
  if (values.empty()) throw setting->fault("needs a value");
  return values;
}

std::vector<std::int64_t> Options::integers(std::string_view name)
{
  std::vector<std::int64_t> values;
  for (const double value : numbers(name)) values.push_back(whole(*given_or_default(name), value));
  return values;
}

std::optional<Expression> Options::formula(std::string_view name, std::optional<Range> range)
{
  const Setting* setting = given_or_default(name);
  if (!setting) return {};
  const Option& option = *setting->meaning.option;
  Graph graph = setting->blame([&] { return scope_.parse(setting->value, option.variables, option.is_condition()); });
  return in_range(*setting, Expression(std::move(graph)), range.value_or(option.range));
}

std::optional<int> Options::choice(std::string_view name) const
{
  const Setting* setting = given_or_default(name);
  if (!setting) return {};
  const std::vector<std::string_view> listed = split(setting->meaning.option->value, '|');
  const std::vector<std::string> choices(listed.begin(), listed.end());
  const auto number = to_number(tidy(setting->value));
  const std::string word = number ? to_text(*number) : lower(tidy(setting->value));
  for (std::size_t place = 0; place < choices.size(); ++place)
    if (word == lower(choices[place])) return int(place);
  throw setting->fault("must be one of ", setting->meaning.option->value, ", not ", excerpt(setting->value),
                       word.size() > 3 ? "; the nearest is " + nearest(word, choices) : "");
}

}  // namespace calor::input
