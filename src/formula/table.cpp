#include "formula/table.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace calor {

Table::Table(std::vector<double> arguments, std::vector<double> values)
    : arguments_(std::move(arguments)), values_(std::move(values))
{
  assert(!arguments_.empty() && arguments_.size() == values_.size() && std::ranges::is_sorted(arguments_));
}

std::size_t Table::rows_up_to(double argument) const
{
  return std::ranges::upper_bound(arguments_, argument) - arguments_.begin();
}

Interval Table::piece_after(std::size_t rows) const
{
  return {rows > 0 ? arguments_[rows - 1] : -HUGE_VAL, rows < arguments_.size() ? arguments_[rows] : HUGE_VAL};
}

Interval Table::piece_around(double argument) const { return piece_after(rows_up_to(argument)); }

double Table::slope_after(std::size_t rows) const
{
  if (rows == 0 || rows == values_.size() || arguments_[rows] == arguments_[rows - 1]) return 0;
  return (values_[rows] - values_[rows - 1]) / (arguments_[rows] - arguments_[rows - 1]);
}

double Table::value_after(std::size_t rows, double argument) const
{
  const double slope = slope_after(rows), base = values_[rows > 0 ? rows - 1 : 0];
  return slope == 0 ? base : base + slope * (argument - arguments_[rows - 1]);
}

Interval Table::bounds(const Interval& arguments) const
{
  const std::size_t first = rows_up_to(arguments.low), last = rows_up_to(arguments.high);
  const double start = value_after(first, arguments.low), end = value_after(last, arguments.high);
  Interval result{std::min(start, end), std::max(start, end)};
  for (std::size_t row = first; row < last; ++row)
    result = {std::min(result.low, values_[row]), std::max(result.high, values_[row])};
  return result;
}

Interval Table::slope_bounds(const Interval& arguments) const
{
  Interval result{HUGE_VAL, -HUGE_VAL};
  for (std::size_t rows = rows_up_to(arguments.low), last = rows_up_to(arguments.high); rows <= last; ++rows)
    result = {std::min(result.low, slope_after(rows)), std::max(result.high, slope_after(rows))};
  return result;
}

std::vector<Table::Jump> Table::jumps() const
{
  std::vector<Jump> found;
  for (std::size_t row = 1; row < values_.size(); ++row)
    if (arguments_[row] == arguments_[row - 1] && values_[row] != values_[row - 1])
      found.push_back({arguments_[row], values_[row] - values_[row - 1]});
  return found;
}

void Table::Cursor::search(double argument)
{
  if (std::isnan(argument)) {
    piece_ = {};
    base_ = slope_ = argument;
    return;
  }
  const std::size_t rows = table_.rows_up_to(argument);
  piece_ = table_.piece_after(rows);
  base_ = table_.values_[rows > 0 ? rows - 1 : 0];
  slope_ = table_.slope_after(rows);
}

}  // namespace calor
