#include "input/files/table_file.hpp"

#include <algorithm>
#include <sstream>
#include <utility>

#include "formula/text.hpp"
#include "input/files/columns.hpp"
#include "input/files/csv.hpp"

namespace calor::input {
namespace {

Table read_rows(Lines& lines, const CsvLayout& layout)
{
  std::vector<double> arguments, values;
  double direction = 0;
  const auto add_row = [&](std::span<const double> row) {
    const std::size_t count = arguments.size();
    const double step = count ? row[0] - arguments.back() : 0;
    if (step != 0 && direction != 0 && (step < 0) != (direction < 0))
      throw bad_input(lines.origin(), ": ", row[0], " after ", arguments.back(), " is out of order; sort the rows");
    if (count > 1 && step == 0 && row[0] == arguments[count - 2])
      throw bad_input(lines.origin(), ": this is the third row for ", row[0], "; two rows make a jump");
    if (step != 0) direction = step;
    arguments.push_back(row[0]);
    values.push_back(row[1]);
  };
  read_csv(
      lines, layout, [](std::int64_t) { return true; }, add_row);
  if (direction < 0) {
    std::ranges::reverse(arguments);
    std::ranges::reverse(values);
  }
  return {std::move(arguments), std::move(values)};
}

/// From the rows of words just above the numbers, so that a row of units joins the row of names.
std::array<std::string, 2> read_headings(Lines& lines, const CsvLayout& layout)
{
  std::array<std::string, 2> headings;
  std::vector<std::string_view> cells;
  std::size_t last = 0;
  for (std::string line; lines.next(line) && lines.number() < layout.first_line;) {
    split_cells(uncommented(line), layout.delimiter, cells);
    std::erase(cells, "");
    if (cells.empty()) continue;
    const bool fits =
        (layout.delimiter == ' ' ? cells.size() == 2 : cells.size() >= 2) && std::ranges::all_of(cells, is_text);
    if (!fits || std::exchange(last, lines.number()) + 1 < lines.number()) headings = {};
    for (int n = 0; fits && n < 2; ++n) headings[n] += text(headings[n].empty() ? "" : " ", cells[n]);
  }
  return headings;
}

}  // namespace

TableFile parse_table_file(const std::string& value)
{
  std::size_t colon = value.npos;
  for (const std::string_view extension : {".csv:", ".tsv:", ".txt:", ".dat:"})
    if (const std::size_t at = lower(value).find(extension); at != value.npos)
      colon = std::min(colon, at + extension.size() - 1);
  if (colon == value.npos) return {value, ""};
  return {value.substr(0, colon), value.substr(colon + 1)};
}

TitledTable read_table(const std::string& bytes, const TableFile& file)
{
  const std::string two_columns = file.column.empty() ? bytes : select_column(bytes, file.path, file.column);
  const auto pass = [&](const auto& read) {
    std::istringstream stream(two_columns);
    Lines lines(stream, file.path);
    return read(lines);
  };
  const CsvLayout layout = pass([](Lines& lines) { return survey_csv(lines, Remarks::after_two_columns); });
  if (layout.columns > 2)
    throw bad_input(file.path, ": a table has two columns, not ", layout.columns, ". Name one by its heading, as in ",
                    file.path, ":HEADING",
                    layout.delimiter == ',' ? "; a decimal comma needs semicolons between cells" : "");
  if (layout.columns < 2)
    throw bad_input(file.path, ": a table has two columns, not 1",
                    file.column.empty() ? "" : "; the named one is empty");
  const auto headings = pass([&](Lines& lines) { return read_headings(lines, layout); });
  return {pass([&](Lines& lines) { return read_rows(lines, layout); }), headings[0], headings[1]};
}

}  // namespace calor::input
