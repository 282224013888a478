// Formulas of x, y, z, t and T: exact derivatives, and evaluation at many points at once.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "formula/interval.hpp"

namespace calor {
namespace formula {
struct Node;
}

/// `sensor` stands for all the lumped nodes and probes that a formula reads by name. A switch counts as t.
enum class Variable { x, y, z, t, T, sensor };

/// A set of variables.
using Variables = unsigned;
constexpr Variables only(Variable variable) { return 1U << unsigned(variable); }
inline constexpr Variables of_position = only(Variable::x) | only(Variable::y) | only(Variable::z);
/// Those that follow from the solution.
inline constexpr Variables of_state = only(Variable::T) | only(Variable::sensor);

/// One variable at many points: an array or, where `values` is null, the same `uniform` value at all of them.
struct Column {
  const double* values = nullptr;
  double uniform = 0;
  double operator[](std::size_t point) const { return values ? values[point] : uniform; }
};

/// What is the same everywhere at one moment of a run. It points to values that others own. A formula that reads a
/// switch or a sensor gives NaN without them.
struct Instant {
  Instant(double at = 0, const double* states = nullptr, const double* readings = nullptr)
      : time(at), switches(states), sensors(readings)
  {
  }

  double time;
  const double *switches, *sensors;  ///< by their numbers
};

struct Points {
  std::size_t count = 1;
  std::array<Column, 3> position{};
  Instant when{};
  Column temperature{};
};

enum class Range { any, non_negative, positive, zero_to_one };

/// An immutable formula, cheap to copy. Threads may evaluate one at the same time.
class Expression {
public:
  Expression(double constant = 0);
  static Expression of(Variable variable);
  static Expression of_sensor(int number);
  /// To and from the form in graph.hpp.
  explicit Expression(std::vector<formula::Node> graph);
  [[nodiscard]] const std::vector<formula::Node>& graph() const;

  /// The same formula, checked against `range` whenever it is evaluated. Messages call it `label`.
  [[nodiscard]] Expression labelled(std::string label, Range range = Range::any) const;
  /// The option that gave it, with its file and line.
  [[nodiscard]] const std::string& label() const;

  /// A formula that reads a map depends on position.
  [[nodiscard]] Variables variables() const;
  [[nodiscard]] bool depends_on(Variable variable) const;
  [[nodiscard]] bool depends_on_position() const;
  [[nodiscard]] bool is_constant() const;
  [[nodiscard]] bool is_zero() const;
  /// Whether it is a + b * variable, with a and b free of the variable.
  [[nodiscard]] bool is_affine_in(Variable variable) const { return is_affine_in(only(variable)); }
  /// The same in several at once.
  [[nodiscard]] bool is_affine_in(Variables variables) const;
  /// The numbers of those that it reads.
  [[nodiscard]] std::vector<int> sensors() const;
  [[nodiscard]] std::vector<int> switches() const;
  [[nodiscard]] bool reads_map() const;
  /// Whether a comparison, floor or table may make the value jump as the variable changes.
  [[nodiscard]] bool jumps_with(Variable variable) const;

  /// Keeps the label and drops the range. Tables, maps and conditions are differentiated piece by piece.
  [[nodiscard]] Expression derivative(Variable variable) const;
  [[nodiscard]] Expression derivative_by_sensor(int number) const;
  /// For Variable::sensor, every sensor gets the value.
  [[nodiscard]] Expression substitute(Variable variable, const Expression& value) const;
  [[nodiscard]] Expression substitute_sensor(int number, const Expression& value) const;
  /// With constants in the place of the switches.
  [[nodiscard]] Expression with_switches(const double* states) const;
  /// Each such jump becomes a ramp of that width in the variable, centred on it. Keeps the label and the range.
  [[nodiscard]] Expression smoothed(Variable variable, double width) const;
  /// Of a condition: positive where it holds and negative where it does not; at 0, only the condition itself can tell.
  /// It is as continuous as what is compared: a < b gives b - a, && the least, || the most. Other parts give 1 or -1.
  [[nodiscard]] Expression margin() const;

  /// Writes `points.count` values. Throws, naming the label and the point, for a value that is not finite or not in
  /// range.
  void evaluate(const Points& points, double* values) const;
  /// As evaluate(), but returns false for such a value.
  bool try_evaluate(const Points& points, double* values) const;
  /// The value at one point, checked.
  [[nodiscard]] double operator()(const std::array<double, 3>& position = {}, const Instant& when = {},
                                  double temperature = 0) const;

  /// Holds, to rounding, every value for x, y, z, t and T within these closed intervals, and any switches and
  /// sensors. It is the whole line where the value may be NaN, unless an undecided choice may guard that part.
  /// Allocates nothing.
  [[nodiscard]] Interval bounds(const std::array<Interval, 5>& variables) const;

  /// The first value of `variable` (t or T) above `from` at which a table, condition, min, max, abs, floor or mod of
  /// that variable alone changes piece; infinity if there is none. One that reads a switch needs with_switches().
  [[nodiscard]] double next_break(Variable variable, double from) const;

  /// Whether both are the same operations on the same numbers, tables, maps, switches and sensors. Labels do not count.
  friend bool operator==(const Expression& a, const Expression& b);

  /// The result keeps the first label that its operands have, and has no range.
  friend Expression operator+(const Expression& a, const Expression& b);
  friend Expression operator-(const Expression& a, const Expression& b);
  friend Expression operator*(const Expression& a, const Expression& b);
  friend Expression operator/(const Expression& a, const Expression& b);

private:
  struct Formula;
  struct Label;

  /// Keeps the label and the range. `leaf` gives what replaces a node without operands, or null to keep it.
  template <class Leaf>
  [[nodiscard]] Expression with_leaves(Leaf leaf) const;

  std::shared_ptr<const Formula> formula_;
  std::shared_ptr<const Label> label_;
};

}  // namespace calor
