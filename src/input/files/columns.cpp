#include "input/files/columns.hpp"

#include <algorithm>
#include <optional>
#include <sstream>

#include "formula/text.hpp"
#include "input/files/csv.hpp"

namespace calor::input {
namespace {

using CsvCells = std::vector<std::string_view>;

CsvCells cells_of(std::string_view line, char delimiter)
{
  CsvCells cells;
  split_cells(line, delimiter, cells);
  return cells;
}

/// The cells that read as `heading`, or else do so without a unit in brackets. Letter case counts: t is not T.
std::vector<std::size_t> matching_cells(const CsvCells& cells, const std::string& heading)
{
  std::vector<std::size_t> found;
  for (const char* brackets : {"", "(["}) {
    for (std::size_t n = 0; n < cells.size(); ++n)
      if (tidy(cells[n].substr(0, cells[n].find_first_of(brackets))) == tidy(heading)) found.push_back(n);
    if (!found.empty()) break;
  }
  return found;
}

struct HeadingRow {
  std::size_t line;
  char delimiter;
  CsvCells cells;
  std::size_t first = 0;  ///< the column of the arguments
};

/// Takes `line` for the headings if the next row that starts with a number has their shape.
std::optional<HeadingRow> as_headings(const std::vector<std::string>& lines, std::size_t line, char delimiter)
{
  constexpr std::size_t most_rows_between = 20;
  HeadingRow row{line, delimiter, cells_of(uncommented(lines[line]), delimiter)};
  if (row.cells.size() < 2) return {};
  for (std::size_t below = line + 1; below < std::min(lines.size(), line + most_rows_between); ++below) {
    const CsvCells cells = cells_of(lines[below], delimiter);
    const auto first = std::ranges::find_if_not(cells, &std::string_view::empty);
    if (first == cells.end() || is_text(tidy(*first))) continue;
    row.first = std::min(first - cells.begin(),
                         std::ranges::find_if_not(row.cells, &std::string_view::empty) - row.cells.begin());
    if (delimiter == ' ' ? cells.size() == row.cells.size() : cells.size() > 1) return row;
    break;
  }
  return {};
}

/// The last row that has the heading before the numbers start, since a title above may name it too.
HeadingRow find_headings(const std::vector<std::string>& lines, const std::string& name, const std::string& heading)
{
  constexpr std::size_t most_titles = 1000;
  std::optional<HeadingRow> found;
  std::vector<std::string> others;
  for (std::size_t line = 0; line < std::min(lines.size(), most_titles); ++line) {
    const std::string start = tidy(lines[line].substr(0, 40));
    if (const std::size_t at = start.find_first_not_of(",;|\"-+. "); found && at != start.npos && is_digit(start[at]))
      break;
    for (const char delimiter : csv_delimiters) {
      const auto row = as_headings(lines, line, delimiter);
      if (!row) continue;
      if (!matching_cells(row->cells, heading).empty()) found = row;
      for (const std::string_view cell : row->cells)
        if (!cell.empty() && is_text(cell)) others.emplace_back(cell);
      break;
    }
  }
  if (!found)
    throw bad_input(name, " has no column with the heading ", excerpt(heading),
                    others.empty() ? "" : "; the nearest is " + excerpt(nearest(heading, others)));
  return *found;
}

}  // namespace

std::string_view uncommented(std::string_view line)
{
  return line.starts_with('#') ? line.substr(std::min(line.find_first_not_of("# "), line.size())) : line;
}

std::string select_column(const std::string& bytes, const std::string& name, const std::string& heading)
{
  std::istringstream stream(bytes);
  Lines reader(stream, name);
  std::vector<std::string> lines;
  for (std::string line; reader.next(line);) lines.push_back(line);

  const HeadingRow headings = find_headings(lines, name, heading);
  const std::vector<std::size_t> columns = matching_cells(headings.cells, heading);
  if (columns.size() > 1)
    throw bad_input(name, ":", headings.line + 1, ": several columns have the heading ", excerpt(heading));
  if (columns[0] <= headings.first)
    throw bad_input(name, ": ", excerpt(heading), " is the first column, which holds the arguments");

  const char delimiter = headings.delimiter, parting = delimiter == ' ' ? '\t' : delimiter;
  const auto spelt = [&](const CsvCells& cells, std::size_t n) {
    const std::string cell(n < cells.size() ? cells[n] : "");
    return cell.find(parting) == cell.npos ? cell : '"' + cell + '"';
  };
  // The headings become a comment, since they may be numbers.
  std::string selected = std::string(headings.line, '\n') + "# ";
  for (std::size_t line = headings.line; line < lines.size(); ++line) {
    CsvCells cells = line == headings.line ? headings.cells : cells_of(lines[line], delimiter);
    while (cells.size() > headings.cells.size() && cells.back().empty()) cells.pop_back();
    const std::string argument = spelt(cells, headings.first);
    const bool is_shifted =
        delimiter == ' ' ? cells.size() != headings.cells.size() : cells.size() > headings.cells.size();
    if (is_shifted && !is_text(argument))
      throw bad_input(name, ":", line + 1, ": ", excerpt(lines[line]), " has ", cells.size(), " cells, but there are ",
                      headings.cells.size(), " headings",
                      delimiter == ',' ? "; a decimal comma needs semicolons between cells" : "");
    selected += argument + parting + spelt(cells, columns[0]) + '\n';
  }
  return selected;
}

}  // namespace calor::input
