#include "input/files/table_file.hpp"

#include <algorithm>
#include <sstream>
#include <utility>

#include "formula/text.hpp"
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
  const auto pass = [&](const auto& read) {
    std::istringstream stream(bytes);
    Lines lines(stream, file.path);
    return read(lines);
  };
  std::optional<CsvColumn> column;
  if (!file.column.empty()) column = pass([&](Lines& lines) { return find_column(lines, file.column); });
  const CsvLayout layout = pass([&](Lines& lines) { return survey_csv(lines, Remarks::after_two_columns, column); });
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
