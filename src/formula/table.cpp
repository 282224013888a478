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

void Table::Cursor::search(double argument)
{
  if (std::isnan(argument)) {
    piece_ = {};
    base_ = slope_ = argument;
    return;
  }
  const std::vector<double>& values = table_.values_;
  const std::size_t rows = table_.rows_up_to(argument);
  piece_ = table_.piece_after(rows);
  base_ = values[rows > 0 ? rows - 1 : 0];
  slope_ = rows > 0 && rows < values.size() ? (values[rows] - base_) / (piece_.high - piece_.low) : 0;
}

}  // namespace calor
