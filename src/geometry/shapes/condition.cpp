// The points at which a formula holds.
//
// Its margin is positive there and negative elsewhere. Interval arithmetic isolates the margin's roots along a line,
// however close they lie, regula falsi finds them, and the margin's gradient is the normal.
#include "geometry/shapes/shape.hpp"

namespace calor {
namespace {

Interval bounds_over(const Expression& formula, const Bounds& box)
{
  return formula.bounds({box[0], box[1], box[2], {}, {}});
}

struct Formulas {
  Formulas(const Expression& given, const Grid& grid)
      : condition(given), margin(given.margin()), dimension(grid.dimension())
  {
    for (int axis = 0; axis < dimension; ++axis) {
      slopes[axis] = margin.derivative(Variable(axis));
      is_continuous[axis] = !margin.jumps_with(Variable(axis)) && !margin.reads_map();
      finest[axis] = std::ranges::min(grid.axis(axis).widths);
    }
  }

  Expression condition, margin;
  int dimension;
  std::array<Expression, 3> slopes;
  std::array<bool, 3> is_continuous{};
  std::array<double, 3> finest{1, 1, 1};  ///< the grid's spacing
};

class Condition : public Shape {
public:
  explicit Condition(std::shared_ptr<const Formulas> formulas, const std::array<bool, 3>& is_monotonic = {})
      : formulas_(std::move(formulas)), is_monotonic_(is_monotonic)
  {
  }

  [[nodiscard]] Bounds bounds() const override { return everywhere; }

  [[nodiscard]] Cover cover(const Bounds& box) const override
  {
    const auto [low, high] = bounds_over(formulas_->condition, box);
    return low > 0 || high < 0 ? Cover::all : low == 0 && high == 0 ? Cover::none : Cover::part;
  }

  bool trace(const AxisLine& line, std::vector<Crossing>& crossings) const override
  {
    const Sample first = sample(line, line.range.low);
    int budget = 400;
    if (line.range.high > line.range.low) search(line, first, sample(line, line.range.high), budget, crossings);
    return first.holds;
  }

  [[nodiscard]] std::unique_ptr<Shape> within(const Bounds& box) const override
  {
    std::array<bool, 3> monotonic{};
    for (int axis = 0; axis < formulas_->dimension; ++axis) monotonic[axis] = is_monotonic(axis, box);
    return std::make_unique<Condition>(formulas_, monotonic);
  }

private:
  struct Sample {
    double at, margin;
    bool holds;
  };

  static double unchecked(const Expression& formula, const Position& at)
  {
    double value = 0;
    formula.try_evaluate({1, {{{nullptr, at[0]}, {nullptr, at[1]}, {nullptr, at[2]}}}, 0, {}}, &value);
    return value;
  }

  /// A condition need have a value only at the centres of cells; where it has none, it does not hold.
  [[nodiscard]] Sample sample(const AxisLine& line, double at) const
  {
    const double margin = unchecked(formulas_->margin, line.at(at));
    if (margin > 0 || margin < 0) return {at, margin, margin > 0};
    return {at, 0, std::abs(unchecked(formulas_->condition, line.at(at))) > 0};
  }

  [[nodiscard]] bool is_monotonic(int axis, const Bounds& box) const
  {
    if (!formulas_->is_continuous[axis]) return false;
    const Interval slope = bounds_over(formulas_->slopes[axis], box);
    return slope.low >= 0 || slope.high <= 0;
  }

  void search(const AxisLine& line, const Sample& from, const Sample& to, int& budget,
              std::vector<Crossing>& crossings) const
  {
    bool has_one_root =
        is_monotonic_[line.axis] || --budget < 0 || to.at - from.at < 1e-6 * formulas_->finest[line.axis];
    if (!has_one_root) {
      Bounds box;
      for (int axis = 0; axis < 3; ++axis) box[axis] = {line.through[axis], line.through[axis]};
      box[line.axis] = {from.at, to.at};
      if (from.holds == to.holds && cover(box) != Cover::part) return;
      has_one_root = is_monotonic(line.axis, box);
    }
    if (has_one_root) {
      if (from.holds != to.holds) crossings.push_back(root(line, from, to));
      return;
    }
    const Sample between = sample(line, (from.at + to.at) / 2);
    search(line, from, between, budget, crossings);
    search(line, between, to, budget, crossings);
  }

  /// The Illinois form of regula falsi, which halves where the margin does not help.
  [[nodiscard]] Crossing root(const AxisLine& line, Sample from, Sample to) const
  {
    const double tolerance = 1e-11 * formulas_->finest[line.axis],
                 rise = std::abs(to.margin - from.margin) / (to.at - from.at);
    double at = from.at;
    for (int iteration = 0, kept = 0; iteration < 80 && to.at - from.at > tolerance; ++iteration) {
      const double fraction = from.margin / (from.margin - to.margin);
      const bool is_smooth = formulas_->is_continuous[line.axis] && iteration < 20 && fraction > 0 && fraction < 1;
      at = from.at + (to.at - from.at) * (is_smooth ? fraction : 0.5);
      const Sample next = sample(line, at);
      if (is_smooth && std::abs(next.margin) <= tolerance * rise) break;
      const int side = next.holds == from.holds ? -1 : 1;
      (side < 0 ? from : to) = next;
      if (std::exchange(kept, side) == side) (side < 0 ? to : from).margin /= 2;
    }
    Position gradient{};
    for (int axis = 0; axis < formulas_->dimension; ++axis)
      gradient[axis] = unchecked(formulas_->slopes[axis], line.at(at));
    // At a jump, such as the edge of a pixel, the gradient says nothing of the surface.
    const bool jumps = !formulas_->is_continuous[line.axis] &&
                       std::abs(sample(line, at).margin) > 1e3 * tolerance * std::abs(gradient[line.axis]);
    return {at, jumps || gradient[line.axis] == 0 ? unit_along(line.axis) : normalised(gradient, line.axis)};
  }

  std::shared_ptr<const Formulas> formulas_;
  std::array<bool, 3> is_monotonic_;
};

}  // namespace

std::unique_ptr<Shape> make_condition(const Expression& condition, const Grid& grid)
{
  return std::make_unique<Condition>(std::make_shared<Formulas>(condition, grid));
}

}  // namespace calor
