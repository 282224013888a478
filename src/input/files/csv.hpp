// A rectangle of numbers, as spreadsheets save it.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "input/files/lines.hpp"

namespace calor::input {

/// Where text may stand beside the numbers.
enum class Remarks { nowhere, after_two_columns };

struct CsvLayout {
  std::int64_t rows = 0, columns = 0;
  char decimal = '.';
  Remarks remarks = Remarks::nowhere;
  char delimiter = ',';
  std::size_t first_line = 0;  ///< of the numbers
};

/// In the order in which they are tried. A space stands for any run of spaces and tabs.
inline constexpr std::array csv_delimiters{';', '\t', '|', ',', ' '};

/// Fills `cells` with all of the line's, trimmed and without quotes.
void split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

/// Whether the cell is a word or is empty, and neither a number, damaged or not, nor the mark of a missing one.
bool is_text(std::string_view cell);

/// The first pass: checks every row, and finds the size and the decimal mark. Throws an Error that names the line.
CsvLayout survey_csv(Lines& lines, Remarks remarks = Remarks::nowhere);

/// The second pass: hands `visit` the numbers of each row, counted from 0, that is `wanted`.
void read_csv(Lines& lines, const CsvLayout& layout, const std::function<bool(std::int64_t)>& wanted,
              const std::function<void(std::span<const double>)>& visit);

}  // namespace calor::input
