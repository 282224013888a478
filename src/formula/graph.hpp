// A formula as a list of operations, each of which follows its operands.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "formula/expression.hpp"

namespace calor {
class Table;
class Map;
}  // namespace calor

namespace calor::formula {

/// Comparisons give 1, 0 or, for a NaN, NaN. `least` is the lower operand, and the first if the second is NaN. Those
/// from `exp` on are costly functions of one operand.
// clang-format off
enum class Op : std::uint8_t {
  constant, variable, switch_state, sensor, add, subtract, multiply, divide, power, atan2, least, less, less_equal, equal, select,
  table, table_slope, map, negate, floor, sqrt,
  exp, log, log10, cbrt, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh, erf, erfc
};
// clang-format on

struct Node {
  Op op = Op::constant;
  std::array<int, 3> operands{-1, -1, -1};
  double value = 0;         ///< of a constant; the number of a switch or a sensor
  Variables variables = 0;  ///< all that it depends on
  std::shared_ptr<const Table> table{};
  std::shared_ptr<const Map> map{};

  /// The table or map that it reads.
  [[nodiscard]] const void* data() const { return table ? static_cast<const void*>(table.get()) : map.get(); }
};

/// The last node is the result, and needs all the others.
using Graph = std::vector<Node>;

class Builder;

/// A node under construction.
struct Term {
  Builder* builder = nullptr;
  int index = -1;
  [[nodiscard]] std::optional<double> constant() const;
  [[nodiscard]] bool is(double value) const { return constant() == value; }
};

/// Makes graphs in which constants are folded and equal nodes are one.
class Builder {
public:
  Term constant(double value);
  Term variable(Variable variable);
  Term switch_state(int number);
  Term sensor(int number);
  Term apply(Op op, Term a, Term b = {}, Term c = {});
  Term look_up(Op op, std::shared_ptr<const Table> table, Term argument);
  Term look_up(std::shared_ptr<const Map> map);

  /// The operation of `node`, whose operands are places in `terms`.
  Term copy(Node node, const std::vector<Term>& terms);
  /// Copies `graph`, with `value` in place of the variable in `replaced`, if any. Returns the copy of each node.
  std::vector<Term> insert(const Graph& graph, Variables replaced = 0, Term value = {});

  [[nodiscard]] const Node& operator[](Term term) const { return nodes_[term.index]; }
  [[nodiscard]] Graph finish(Term result) const;

private:
  Term add(Node node);
  std::optional<Term> simplified(const Node& node);
  Term whole_power(Term base, int exponent);

  std::vector<Node> nodes_;
  std::map<std::tuple<Op, std::array<int, 3>, std::uint64_t, Variables, const void*>, int> known_;
};

inline Term apply(Op op, Term a, Term b = {}, Term c = {}) { return a.builder->apply(op, a, b, c); }
inline Term operator-(Term a) { return apply(Op::negate, a); }
inline Term operator+(Term a, Term b) { return apply(Op::add, a, b); }
inline Term operator-(Term a, Term b) { return apply(Op::subtract, a, b); }
inline Term operator*(Term a, Term b) { return apply(Op::multiply, a, b); }
inline Term operator/(Term a, Term b) { return apply(Op::divide, a, b); }
inline Term select(Term condition, Term yes, Term no) { return apply(Op::select, condition, yes, no); }

/// The exact derivative, piece by piece. For Variable::sensor it is by the one with that number.
Graph differentiate(const Graph& graph, Variable variable, int sensor = 0);

// What the methods of Expression with these names return.
Interval bounds(const Graph& graph, const std::array<Interval, 5>& variables);
Graph margin(const Graph& condition);
/// Nothing if there is no jump.
std::optional<Graph> smoothed(const Graph& graph, Variable variable, double width);

}  // namespace calor::formula
