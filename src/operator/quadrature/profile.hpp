// The part of a load that depends on position, and what its bounds say of it on a box.
#pragma once

#include <vector>

#include "operator/quadrature/peak.hpp"

namespace calor {
class Table;

/// A term of a load. The profile depends on position and perhaps on t, but reads no temperature and no map.
struct SeparatedTerm {
  Expression amplitude, profile;
};

/// The terms of `density` that have such a profile.
std::vector<SeparatedTerm> separate(const Expression& density);

class Profile {
public:
  explicit Profile(const Expression& formula);

  [[nodiscard]] const Expression& formula() const { return formula_; }
  /// Those that it depends on.
  [[nodiscard]] const std::vector<int>& axes() const { return axes_; }
  [[nodiscard]] const Expression& slope(int axis) const { return slopes_[axis]; }
  [[nodiscard]] const Expression& curvature(int axis) const { return curvatures_[axis]; }

  [[nodiscard]] bool may_jump() const { return may_jump_; }
  /// At least the difference between any two of its values in `box`.
  [[nodiscard]] double variation(const Ranges& box) const;
  /// Whether it is sure to have no jump or kink there.
  [[nodiscard]] bool is_smooth(const Ranges& box) const;

private:
  /// A comparison or floor, which must be constant, or the argument of a table, which must stay between two rows.
  struct Edge {
    Expression formula;
    std::shared_ptr<const Table> table;
  };

  Expression formula_;
  std::vector<int> axes_;
  std::array<Expression, 3> slopes_, curvatures_;
  std::vector<Edge> edges_;
  bool may_jump_ = false;
};

inline double length_of(const Interval& range) { return range.high - range.low; }

inline std::array<Ranges, 2> halves_of(const Ranges& box, int axis)
{
  std::array<Ranges, 2> halves{box, box};
  halves[0][axis].high = halves[1][axis].low = part_way(box[axis], 0.5);
  return halves;
}

}  // namespace calor
