#include "input/files/csv.hpp"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "formula/text.hpp"

namespace calor::input {
namespace {

using CsvCells = std::vector<std::string_view>;

/// In the order in which they are tried. A space stands for any run of spaces and tabs.
constexpr std::array csv_delimiters{';', '\t', '|', ',', ' '};

/// `cell` as a number with the given decimal mark, and perhaps with its digits grouped in threes.
std::optional<double> to_number_with(std::string_view cell, char decimal)
{
  const std::string_view separators = decimal == '.' ? ", '" : ". '";
  if (decimal == '.')
    if (const auto number = to_number(cell)) return number;
  const std::size_t first = cell.starts_with('-') || cell.starts_with('+') ? 1 : 0;
  const auto digits_end = [&](std::size_t at) {
    return std::min(cell.find_first_not_of("0123456789", at), cell.size());
  };
  std::size_t at = digits_end(first);
  std::string digits(cell.substr(0, at));
  if (at > first && at <= first + 3 && cell[first] != '0' && at < cell.size() && separators.find(cell[at]) != cell.npos)
    for (const char separator = cell[at]; at < cell.size() && cell[at] == separator && digits_end(at + 1) == at + 4;
         at += 4)
      digits += cell.substr(at + 1, 3);
  if (cell.find_first_of(separators, at) != cell.npos) return {};
  digits += cell.substr(at);
  std::ranges::replace(digits, decimal, '.');
  return to_number(digits);
}

bool is_number(std::string_view cell) { return to_number_with(cell, '.') || to_number_with(cell, ','); }

bool starts_like_a_number(std::string_view cell)
{
  const std::size_t first = cell.find_first_not_of("+-.(~<>");
  return first != cell.npos && is_digit(cell[first]);
}

/// Whether the text starts with one of a spreadsheet's errors, such as #N/A or #DIV/0!, and not with a comment.
bool starts_with_error(std::string_view cell)
{
  if (!cell.starts_with('#')) return false;
  const std::size_t end = cell.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0", 1);
  const std::string_view word = cell.substr(0, end);
  return word == "#N/A" || word == "#NV" || (end > 3 && end != cell.npos && (cell[end] == '!' || cell[end] == '?'));
}

/// Whether the cell stands for a missing number.
bool is_gap(std::string_view cell)
{
  const std::string word = lower(cell);
  return word == "nan" || word == "inf" || word == "-inf" || word == "n/a" || word == "na" || starts_with_error(cell);
}

/// Whether the cell is a word or is empty, and neither a number, damaged or not, nor the mark of a missing one.
bool is_text(std::string_view cell) { return !starts_like_a_number(cell) && !is_gap(cell); }

/// Fills `cells` with all of the line's, trimmed and without quotes.
void split_cells(std::string_view line, char delimiter, CsvCells& cells)
{
  cells.clear();
  bool quoted = false;
  for (std::size_t start = 0, at = 0; at <= line.size(); ++at) {
    if (at < line.size() && line[at] == '"') quoted = !quoted;
    if (at < line.size() && (quoted || (line[at] != delimiter && (delimiter != ' ' || line[at] != '\t')))) continue;
    std::string_view cell = trim(line.substr(start, at - start));
    if (!cell.empty() && !is_digit(cell[0])) cell = trim(unquote(cell));
    if (!cell.empty() || delimiter != ' ') cells.push_back(cell);
    start = at + 1;
  }
}

CsvCells cells_of(std::string_view line, char delimiter)
{
  CsvCells cells;
  split_cells(line, delimiter, cells);
  return cells;
}

/// `line` less the # that NumPy puts before its headings.
std::string_view uncommented(std::string_view line)
{
  return line.starts_with('#') ? line.substr(std::min(line.find_first_not_of("# "), line.size())) : line;
}

const char* comma_hint(char delimiter)
{
  return delimiter == ',' ? "; a decimal comma needs semicolons between cells" : "";
}

/// The file's next line. Of a wide file it keeps the two chosen cells, so that the others may hold anything.
bool next_line(Lines& lines, const std::optional<CsvColumn>& column, std::string& line)
{
  if (!lines.next(line)) return false;
  if (!column) return true;
  if (lines.number() < column->line) line.clear();
  const bool is_heading = lines.number() == column->line;
  const char delimiter = column->delimiter, parting = delimiter == ' ' ? '\t' : delimiter;
  CsvCells cells = cells_of(is_heading ? uncommented(line) : std::string_view(line), delimiter);
  while (cells.size() > column->headings && cells.back().empty()) cells.pop_back();
  const auto spelt = [&](std::size_t n) {
    const std::string cell(n < cells.size() ? cells[n] : "");
    return cell.find(parting) == cell.npos ? cell : '"' + cell + '"';
  };
  const bool is_shifted = delimiter == ' ' ? cells.size() != column->headings : cells.size() > column->headings;
  if (is_shifted && !is_text(spelt(column->arguments)))
    throw bad_input(lines.origin(), ": ", excerpt(line), " has ", cells.size(), " cells, but there are ",
                    column->headings, " headings", comma_hint(delimiter));
  // The headings become a comment, since they may be numbers.
  if (!line.empty()) line = (is_heading ? "# " : "") + spelt(column->arguments) + parting + spelt(column->values);
  return true;
}

/// The rows of numbers, less the titles above, the notes below, and empty rows and margins.
class Rows {
public:
  Rows(Lines& lines, const CsvLayout& layout) : lines_(lines), remarks_(layout.remarks), column_(layout.column) {}
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] std::span<const std::string_view> cells() const { return cells_; }

  bool next()
  {
    std::string note;  // where text first followed the numbers
    while (next_line(lines_, column_, line_)) {
      if (!prepare_line() || (!width_ && is_title())) continue;
      const std::size_t margin = cut(line_, delimiter_);
      if (cells_.empty()) continue;
      if (width_ && is_text(cells_[0]) && std::ranges::none_of(cells_, is_number)) {
        if (note.empty()) note = text(lines_.origin(), ": ", excerpt(line_));
        continue;
      }
      if (!note.empty()) throw bad_input(note, " is not a row of numbers, but lies among them");
      check_shape(margin);
      return true;
    }
    return false;
  }

private:
  /// False for a comment.
  bool prepare_line()
  {
    if (std::ranges::any_of(line_, [](unsigned char c) { return c >= 0x80; })) {
      std::string plain_line;
      for (std::string_view rest = line_; !rest.empty();) {
        const char32_t character = take_character(rest), ascii = character == '\t' ? character : plain(character);
        plain_line += ascii < 0x80 ? char(ascii) : '?';
      }
      line_ = plain_line;
    }
    const std::string_view start = trim(line_);
    return !start.starts_with('#') || starts_with_error(start);
  }

  /// Splits the line into cells, less the empty ones at its ends. Returns how many of those come first.
  std::size_t cut(std::string_view line, char delimiter)
  {
    split_cells(line, delimiter, cells_);
    places_ = cells_.size();
    const auto first = std::ranges::find_if_not(cells_, &std::string_view::empty);
    const std::size_t margin = first - cells_.begin();
    cells_.erase(cells_.begin(), first);
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    const bool may_remark = remarks_ == Remarks::after_two_columns && delimiter != ' ' && cells_.size() > 2;
    if (may_remark && std::all_of(cells_.begin() + 2, cells_.end(), is_text)) cells_.resize(2);
    return margin;
  }

  /// A line that is taken for a title may not look like a first row with a slip in it.
  bool is_title()
  {
    if (!find_delimiter()) {
      above_ = line_;
      above_origin_ = lines_.origin();
      return true;
    }
    cut(line_, delimiter_);
    const std::size_t width = cells_.size();
    cut(above_, delimiter_);
    const bool has_number = delimiter_ != ' ' && std::ranges::any_of(cells_, is_number);
    if (cells_.size() == width && (has_number || std::ranges::none_of(cells_, is_text)))
      throw bad_input(above_origin_, ": ", excerpt(above_),
                      " is not a row of numbers; if it is a title, start it with #");
    return false;
  }

  /// False for a title. A row that is partly numbers counts as data, so that a slip in the first row is reported.
  bool find_delimiter()
  {
    char fallback = 0;
    for (const char delimiter : csv_delimiters) {
      if (delimiter != ' ' && line_.find(delimiter) == line_.npos) continue;
      cut(line_, delimiter_ = delimiter);
      const std::size_t numbers = std::ranges::count_if(cells_, is_number);
      if (numbers == 0) continue;
      const bool is_one_number = is_number(trim(line_)) && !trim(line_).ends_with(',') && !line_.starts_with(',');
      if (numbers == cells_.size() && (numbers > 1 || delimiter == ' ' || !is_one_number)) return true;
      const bool damaged =
          delimiter == ' ' ? std::ranges::all_of(cells_, starts_like_a_number) : !is_text(cells_[0]) || numbers > 1;
      if (damaged && !fallback) fallback = delimiter;
    }
    delimiter_ = fallback;
    return fallback != 0;
  }

  void check_shape(std::size_t margin)
  {
    if (!width_) {
      width_ = cells_.size();
      margin_ = margin;
      first_places_ = places_;
      first_row_ = text(lines_.origin(), ": ", excerpt(line_));
    }
    if (cells_.size() < width_ && (places_ == first_places_ || cells_.size() == 1))
      throw bad_input(lines_.origin(), ": ", excerpt(line_), " has an empty cell; fill it or delete the row");
    if (cells_.size() > width_ && places_ == first_places_ && std::ranges::all_of(cells_, is_number))
      throw bad_input(first_row_, " has an empty cell where ", lines_.origin(), " has a number");
    if (cells_.size() != width_)
      throw bad_input(lines_.origin(), ": ", excerpt(line_), " has ", cells_.size(), " cells, but the first row of ",
                      "numbers has ", width_, comma_hint(delimiter_));
    if (margin != margin_)
      throw bad_input(lines_.origin(), ": ", excerpt(line_), " starts in another column than the first row of numbers");
  }

  Lines& lines_;
  Remarks remarks_;
  std::optional<CsvColumn> column_;
  std::string line_, above_, above_origin_, first_row_;  ///< `above_` is the last title
  CsvCells cells_;
  char delimiter_ = 0;
  std::size_t width_ = 0, margin_ = 0;
  std::size_t places_ = 0, first_places_ = 0;  ///< cells, the empty ones included
};

Error not_a_number(const Lines& lines, std::string_view cell)
{
  if (cell.empty()) return bad_input(lines.origin(), ": a cell is empty");
  return bad_input(lines.origin(), ": ", excerpt(cell), " is not a number");
}

/// The first cell that shows each decimal mark, and the first that could be read in two ways.
struct Evidence {
  std::string point, comma, ambiguous_point, ambiguous_comma;

  void add(std::string_view cell, const Lines& lines)
  {
    const bool has_point = cell.find('.') != cell.npos, has_comma = cell.find(',') != cell.npos;
    const bool by_point = to_number_with(cell, '.').has_value();
    if (by_point && !has_comma && (!has_point || !point.empty())) return;
    const bool by_comma = to_number_with(cell, ',').has_value();
    if (!by_point && !by_comma) throw not_a_number(lines, cell);
    std::string& kind = !by_comma ? point : !by_point ? comma : has_point ? ambiguous_point : ambiguous_comma;
    if (kind.empty()) kind = text(lines.origin(), ": ", excerpt(cell));
  }

  /// Spreadsheets part cells with semicolons where the decimal mark is a comma.
  [[nodiscard]] char decimal(char delimiter) const
  {
    if (!point.empty() && !comma.empty()) throw bad_input(comma, " has a decimal comma, but ", point, " has a point");
    if (!point.empty() || !comma.empty()) return point.empty() ? ',' : '.';
    const std::string& ambiguous = delimiter == ';' ? ambiguous_point : ambiguous_comma;
    if (!ambiguous.empty())
      throw bad_input(ambiguous, " is ambiguous: the ", delimiter == ';' ? "point" : "comma", " may mark decimals or ",
                      "thousands. Save the file with commas between cells, decimal points and no thousands separator");
    return delimiter == ';' ? ',' : '.';
  }
};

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

constexpr std::size_t most_titles = 1000, most_rows_between = 20;

/// Takes `line` for the headings if the next row that starts with a number has their shape.
std::optional<CsvColumn> as_headings(const std::vector<std::string>& lines, std::size_t line, char delimiter)
{
  const CsvCells headings = cells_of(uncommented(lines[line]), delimiter);
  if (headings.size() < 2) return {};
  for (std::size_t below = line + 1; below < std::min(lines.size(), line + most_rows_between); ++below) {
    const CsvCells cells = cells_of(lines[below], delimiter);
    const auto first = std::ranges::find_if_not(cells, &std::string_view::empty);
    if (first == cells.end() || is_text(tidy(*first))) continue;
    const std::size_t margin = std::min(
        first - cells.begin(), std::ranges::find_if_not(headings, &std::string_view::empty) - headings.begin());
    if (delimiter == ' ' ? cells.size() == headings.size() : cells.size() > 1)
      return CsvColumn{line + 1, delimiter, headings.size(), margin};
    break;
  }
  return {};
}

}  // namespace

CsvColumn find_column(Lines& file, const std::string& heading)
{
  const std::string name = file.origin();
  std::vector<std::string> lines, others;
  for (std::string line; lines.size() < most_titles + most_rows_between && file.next(line);) lines.push_back(line);
  // The last row that has the heading before the numbers start, since a title above may name it too.
  CsvColumn found;
  std::vector<std::size_t> columns;
  for (std::size_t line = 0; line < std::min(lines.size(), most_titles); ++line) {
    const std::string start = tidy(lines[line].substr(0, 40));
    const std::size_t at = start.find_first_not_of(",;|\"-+. ");
    if (!columns.empty() && at != start.npos && is_digit(start[at])) break;
    for (const char delimiter : csv_delimiters) {
      const auto row = as_headings(lines, line, delimiter);
      if (!row) continue;
      const CsvCells cells = cells_of(uncommented(lines[line]), delimiter);
      if (const auto matches = matching_cells(cells, heading); !matches.empty()) {
        found = *row;
        columns = matches;
      }
      for (const std::string_view cell : cells)
        if (!cell.empty() && is_text(cell)) others.emplace_back(cell);
      break;
    }
  }
  if (columns.empty())
    throw bad_input(name, " has no column with the heading ", excerpt(heading),
                    others.empty() ? "" : "; the nearest is " + excerpt(nearest(heading, others)));
  if (columns.size() > 1)
    throw bad_input(name, ":", found.line, ": several columns have the heading ", excerpt(heading));
  found.values = columns[0];
  if (found.values <= found.arguments)
    throw bad_input(name, ": ", excerpt(heading), " is the first column, which holds the arguments");
  return found;
}

CsvLayout survey_csv(Lines& lines, Remarks remarks, const std::optional<CsvColumn>& column)
{
  CsvLayout layout{.remarks = remarks, .column = column};
  Rows rows(lines, layout);
  Evidence evidence;
  for (; rows.next(); ++layout.rows) {
    if (layout.rows == 0) layout.first_line = lines.number();
    layout.columns = std::ssize(rows.cells());
    for (const std::string_view cell : rows.cells()) evidence.add(cell, lines);
  }
  if (layout.rows == 0) throw bad_input(lines.origin(), ": the file ends without a row of numbers");
  layout.delimiter = rows.delimiter();
  layout.decimal = evidence.decimal(layout.delimiter);
  return layout;
}

void read_csv(Lines& lines, const CsvLayout& layout, const std::function<bool(std::int64_t)>& wanted,
              const std::function<void(std::span<const double>)>& visit)
{
  Rows rows(lines, layout);
  std::vector<double> numbers;
  for (std::int64_t row = 0; row < layout.rows; ++row) {
    if (!rows.next() || std::ssize(rows.cells()) != layout.columns)
      throw bad_input(lines.origin(), ": the file changed while it was being read");
    if (!wanted(row)) continue;
    numbers.clear();
    for (const std::string_view cell : rows.cells()) {
      const auto number = to_number_with(cell, layout.decimal);
      if (!number) throw not_a_number(lines, cell);
      numbers.push_back(*number);
    }
    visit(numbers);
  }
}

std::array<std::string, 2> read_headings(Lines& lines, const CsvLayout& layout)
{
  std::array<std::string, 2> headings;
  CsvCells cells;
  std::size_t last = 0;
  for (std::string line; next_line(lines, layout.column, line) && lines.number() < layout.first_line;) {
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

}  // namespace calor::input
