// Result::figures in the report. The first part of a key is a heading, the last a label, and what lies between a row.
#include <algorithm>
#include <cmath>
#include <iomanip>

#include "output/report.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

constexpr std::size_t longest_list = 6, line_width = 100;

std::string spaced(std::string key)
{
  std::ranges::replace(key, '_', ' ');
  return key;
}

std::string value_words(double value) { return std::isfinite(value) ? readable_number(value) : "none"; }
std::string value_words(std::int64_t value) { return text(value); }
std::string value_words(bool value) { return value ? "yes" : "no"; }

std::string value_words(const std::vector<double>& values)
{
  if (values.empty()) return "none";
  std::string words;
  for (std::size_t n = 0; n < values.size(); ++n)
    if (n + 1 < longest_list || n + 1 == values.size()) words += (n ? " " : "") + value_words(values[n]);
    else if (n + 1 == longest_list) words += " ...";
  return words;
}

using FigureList = std::vector<const Figure*>;

/// The entry of `groups` under `name`, which is added if it is new.
FigureList& group_named(Named<FigureList>& groups, const std::string& name)
{
  const auto found = std::ranges::find(groups, name, &Named<FigureList>::value_type::first);
  return found == groups.end() ? groups.emplace_back(name, FigureList()).second : found->second;
}

/// As in "xx 1.5, yy 2 W/(m K)", wrapped to start each line at `indent`.
std::string list_figures(const Grid& grid, const FigureList& figures, std::size_t depth, std::size_t indent)
{
  std::string words;
  std::size_t column = indent;
  for (std::size_t n = 0; n < figures.size(); ++n) {
    const Figure& figure = *figures[n];
    std::string item = figure.key.size() > depth ? figure.key.back() + " " : "";
    item += figure_words(grid, figure, n + 1 == figures.size() || figures[n + 1]->unit != figure.unit);
    if (n > 0 && column + item.size() + 2 > line_width) {
      words += ",\n" + std::string(indent, ' ');
      column = indent;
    } else if (n > 0) item.insert(0, ", ");
    words += item;
    column += item.size();
  }
  return words;
}

std::string figure_table(const Grid& grid, const std::string& title, const FigureList& figures)
{
  if (std::ranges::all_of(figures, [](const Figure* figure) { return figure->key.size() <= 2; }))
    return report_row(spaced(title), list_figures(grid, figures, 1, label_width));
  const bool has_users_names = title == "sensitivity" || title == "switches";
  Named<FigureList> rows;
  std::size_t width = label_width - 3;
  for (const Figure* figure : figures) {
    std::string name = figure->key.at(1);
    for (std::size_t n = 2; n + 1 < figure->key.size(); ++n) name += "." + figure->key[n];
    group_named(rows, has_users_names ? name : spaced(name)).push_back(figure);
    width = std::max(width, name.size());
  }
  Named<std::string> lines;
  for (const auto& [name, members] : rows)
    lines.emplace_back(text(std::left, std::setw(int(width)), name), list_figures(grid, members, 2, width + 3));
  return report_table(title == "sensitivity" ? "sensitivity, per unit of each parameter" : spaced(title), lines);
}

}  // namespace

std::string figure_words(const Grid& grid, const Figure& figure, bool with_unit)
{
  std::string words = std::visit([](const auto& value) { return value_words(value); }, figure.value);
  const bool is_measure = figure.unit == "m^3" || figure.unit == "m^2";
  if (with_unit && !figure.unit.empty() && words != "none")
    words += " " + (is_measure ? per_absent_length(grid, figure.unit) : figure.unit);
  const auto* const list = std::get_if<std::vector<double>>(&figure.value);
  return list && list->size() > longest_list ? text(words, " (", list->size(), " in all)") : words;
}

std::string further_figures(const Grid& grid, const Result& result)
{
  Named<FigureList> groups;
  for (const Figure& figure : result.figures) {
    const bool* const holds = std::get_if<bool>(&figure.value);
    if (figure.key[0] != "regions" && (!holds || *holds)) group_named(groups, figure.key[0]).push_back(&figure);
  }
  std::string rows;
  for (const auto& [title, figures] : groups)
    rows += title == "stopped" ? report_row(title, "by -stop_when") : figure_table(grid, title, figures);
  return rows;
}

}  // namespace calor
