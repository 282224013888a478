// A function of one number: linear between its rows, and constant beyond its ends.
#pragma once

#include <vector>

#include "formula/interval.hpp"

namespace calor {

class Table {
public:
  /// `arguments` must not fall. Two rows with the same argument make a jump.
  Table(std::vector<double> arguments, std::vector<double> values);

  /// The arguments between which it is the same straight line; an argument that has a row belongs to the piece above.
  [[nodiscard]] Interval piece_around(double argument) const;
  /// The least and the most of its values, and of its slopes, over a closed interval.
  [[nodiscard]] Interval bounds(const Interval& arguments) const;
  [[nodiscard]] Interval slope_bounds(const Interval& arguments) const;

  struct Jump {
    double argument, rise;
  };
  [[nodiscard]] std::vector<Jump> jumps() const;

  [[nodiscard]] Interval range() const { return {arguments_.front(), arguments_.back()}; }

  /// Looks up one argument after another, quickly where they lie in the same piece.
  class Cursor {
  public:
    explicit Cursor(const Table& table) : table_(table) {}
    double value(double argument)
    {
      move_to(argument);
      return slope_ == 0 ? base_ : base_ + slope_ * (argument - piece_.low);
    }
    double slope(double argument)
    {
      move_to(argument);
      return slope_;
    }

  private:
    void move_to(double argument)
    {
      if (!(argument >= piece_.low && argument < piece_.high)) search(argument);
    }
    void search(double argument);

    const Table& table_;
    Interval piece_;
    double base_ = 0, slope_ = 0;
  };

private:
  [[nodiscard]] std::size_t rows_up_to(double argument) const;
  [[nodiscard]] Interval piece_after(std::size_t rows) const;
  [[nodiscard]] double slope_after(std::size_t rows) const;
  [[nodiscard]] double value_after(std::size_t rows, double argument) const;

  std::vector<double> arguments_, values_;
};

}  // namespace calor
