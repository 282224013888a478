// The CSV reader: a rectangle of numbers as spreadsheets save it, or two columns of a wider file.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "input/files/lines.hpp"

namespace calor::input {

/// Where text may stand beside the numbers.
enum class Remarks { nowhere, after_two_columns };

/// Two columns of a wide file, counted from 0.
struct CsvColumn {
  std::size_t line = 0;  ///< of the headings
  char delimiter = ',';
  std::size_t headings = 0, arguments = 0, values = 0;
};

struct CsvLayout {
  std::int64_t rows = 0, columns = 0;
  char decimal = '.';
  Remarks remarks = Remarks::nowhere;
  char delimiter = ',';
  std::size_t first_line = 0;  ///< of the numbers
  std::optional<CsvColumn> column{};
};

/// The file's first column, and the one under `heading`.
CsvColumn find_column(Lines& file, const std::string& heading);

/// The first pass: checks every row, and finds the size and the decimal mark. Throws an Error that names the line.
CsvLayout survey_csv(Lines& lines, Remarks remarks = Remarks::nowhere, const std::optional<CsvColumn>& column = {});

/// The second pass: hands `visit` the numbers of each row, counted from 0, that is `wanted`.
void read_csv(Lines& lines, const CsvLayout& layout, const std::function<bool(std::int64_t)>& wanted,
              const std::function<void(std::span<const double>)>& visit);

/// Of the first two columns, from the rows of words just above the numbers. A row of units joins the row of names.
std::array<std::string, 2> read_headings(Lines& lines, const CsvLayout& layout);

}  // namespace calor::input
