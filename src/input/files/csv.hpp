// A rectangle of numbers, as spreadsheets save it.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "input/files/lines.hpp"

namespace calor::input {

/// Where text may stand beside the numbers.
enum class Remarks { nowhere, after_two_columns };

struct CsvLayout {
  std::int64_t rows = 0, columns = 0;
  char decimal = '.';
  Remarks remarks = Remarks::nowhere;
};

/// The first pass: checks every row, and finds the size and the decimal mark. Throws an Error that names the line.
CsvLayout survey_csv(Lines& lines, Remarks remarks = Remarks::nowhere);

/// The second pass: hands `visit` the numbers of each row, counted from 0, that is `wanted`.
void read_csv(Lines& lines, const CsvLayout& layout, const std::function<bool(std::int64_t)>& wanted,
              const std::function<void(std::span<const double>)>& visit);

}  // namespace calor::input
