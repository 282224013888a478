#include "formula/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "formula/map.hpp"
#include "formula/program.hpp"

namespace calor::formula {
namespace {

/// The derivative of `f`, a function of the one operand `a`, with respect to that operand.
Term outer_derivative(const Node& node, Term f, Term a)
{
  Builder& builder = *f.builder;
  const Term one = builder.constant(1), gauss = builder.constant(2 * std::numbers::inv_sqrtpi);
  switch (node.op) {
  case Op::table: return builder.look_up(Op::table_slope, node.table, a);
  case Op::negate: return -one;
  case Op::sqrt: return builder.constant(0.5) / f;
  case Op::exp: return f;
  case Op::log: return one / a;
  case Op::log10: return builder.constant(std::numbers::log10e) / a;
  case Op::cbrt: return builder.constant(1.0 / 3) / (f * f);
  case Op::sin: return apply(Op::cos, a);
  case Op::cos: return -apply(Op::sin, a);
  case Op::tan: return one + f * f;
  case Op::asin: return one / apply(Op::sqrt, one - a * a);
  case Op::acos: return -one / apply(Op::sqrt, one - a * a);
  case Op::atan: return one / (one + a * a);
  case Op::sinh: return apply(Op::cosh, a);
  case Op::cosh: return apply(Op::sinh, a);
  case Op::tanh: return one - f * f;
  case Op::asinh: return one / apply(Op::sqrt, a * a + one);
  case Op::acosh: return one / apply(Op::sqrt, a * a - one);
  case Op::atanh: return one / (one - a * a);
  case Op::erf: return gauss * apply(Op::exp, -(a * a));
  case Op::erfc: return -gauss * apply(Op::exp, -(a * a));
  default: return builder.constant(0);  // constant in each piece
  }
}

/// The derivative of `f`, from its operands and their derivatives.
Term chain_rule(const Node& node, Term f, const std::array<Term, 3>& operands, const std::array<Term, 3>& slopes)
{
  const Term a = operands[0], b = operands[1], da = slopes[0], db = slopes[1];
  const Term one = f.builder->constant(1);
  switch (node.op) {
  case Op::variable:
  case Op::sensor: return one;
  case Op::switch_state: return f.builder->constant(0);
  case Op::least: return select(apply(Op::equal, f, a), da, db);
  case Op::add: return da + db;
  case Op::subtract: return da - db;
  case Op::multiply: return da * b + a * db;
  case Op::divide: return (da - f * db) / b;
  case Op::power: return b * apply(Op::power, a, b - one) * da + (db.is(0) ? db : f * apply(Op::log, a) * db);
  case Op::atan2: return (da * b - a * db) / (a * a + b * b);
  case Op::select: return select(a, db, slopes[2]);
  default: return outer_derivative(node, f, a) * da;
  }
}

}  // namespace

std::optional<double> Term::constant() const
{
  if (index < 0 || (*builder)[*this].op != Op::constant) return {};
  return (*builder)[*this].value;
}

Term Builder::constant(double value) { return add({.value = value}); }

Term Builder::variable(Variable variable) { return add({.op = Op::variable, .variables = only(variable)}); }

Term Builder::switch_state(int number)
{
  return add({.op = Op::switch_state, .value = double(number), .variables = only(Variable::t)});
}

Term Builder::sensor(int number)
{
  return add({.op = Op::sensor, .value = double(number), .variables = only(Variable::sensor)});
}

Term Builder::apply(Op op, Term a, Term b, Term c) { return add({.op = op, .operands = {a.index, b.index, c.index}}); }

Term Builder::look_up(Op op, std::shared_ptr<const Table> table, Term argument)
{
  return add({.op = op, .operands = {argument.index, -1, -1}, .table = std::move(table)});
}

Term Builder::look_up(std::shared_ptr<const Map> map)
{
  Node node{.op = Op::map};
  for (int axis = 0; axis < 3; ++axis)
    node.operands[axis] = (map->varies_along(axis) ? variable(Variable(axis)) : constant(0)).index;
  node.map = std::move(map);
  return add(std::move(node));
}

Term Builder::add(Node node)
{
  if (node.operands[0] >= 0) {
    node.variables = 0;
    for (const int operand : node.operands)
      if (operand >= 0) node.variables |= nodes_[operand].variables;
    // A map has no pixels until it is loaded, so it never folds.
    if (node.op == Op::map && !(node.variables & of_position)) node.variables |= only(Variable::x);
    if (const auto simpler = simplified(node)) return *simpler;
    if ((node.op == Op::add || node.op == Op::multiply) && node.operands[0] > node.operands[1])
      std::swap(node.operands[0], node.operands[1]);
  }
  const auto [entry, is_new] = known_.try_emplace(
      {node.op, node.operands, std::bit_cast<std::uint64_t>(node.value), node.variables, node.data()},
      int(nodes_.size()));
  if (is_new) nodes_.push_back(std::move(node));
  return {this, entry->second};
}

std::optional<Term> Builder::simplified(const Node& node)
{
  const Term a{this, node.operands[0]}, b{this, node.operands[1]}, c{this, node.operands[2]};
  const double first = a.constant().value_or(NAN), second = b.constant().value_or(NAN);
  if (!node.variables) return constant(compute(node, first, second, c.constant().value_or(0)));
  if (node.op == Op::add && (first == 0 || second == 0)) return first == 0 ? b : a;
  if (node.op == Op::subtract && (first == 0 || second == 0)) return first == 0 ? -b : a;
  if (node.op == Op::multiply && (first == 0 || second == 1)) return a;
  if (node.op == Op::multiply && (first == 1 || second == 0)) return b;
  if (node.op == Op::divide && (first == 0 || second == 1)) return a;
  if (node.op == Op::negate && (*this)[a].op == Op::negate) return Term{this, (*this)[a].operands[0]};
  if (node.op == Op::select && (!std::isnan(first) || b.index == c.index)) return first != 0 ? b : c;
  if (node.op == Op::power && second == 0.5) return apply(Op::sqrt, a);
  if (node.op == Op::power && std::abs(second) <= 64 && second == std::floor(second))
    return whole_power(a, int(second));
  return {};
}

Term Builder::whole_power(Term base, int exponent)
{
  if (exponent < 0) return constant(1) / whole_power(base, -exponent);
  if (exponent == 0) return constant(1);
  const Term root = whole_power(base, exponent / 2);
  return exponent % 2 ? root * root * base : root * root;
}

Term Builder::copy(Node node, const std::vector<Term>& terms)
{
  for (int& operand : node.operands)
    if (operand >= 0) operand = terms[operand].index;
  return add(std::move(node));
}

std::vector<Term> Builder::insert(const Graph& graph, Variables replaced, Term value)
{
  std::vector<Term> copies;
  copies.reserve(graph.size());
  for (const Node& node : graph)
    copies.push_back(node.op == Op::variable && node.variables == replaced ? value : copy(node, copies));
  return copies;
}

Graph Builder::finish(Term result) const
{
  std::vector<bool> needed(result.index + 1);
  needed[result.index] = true;
  for (int index = result.index; index >= 0; --index)
    for (const int operand : nodes_[index].operands)
      if (needed[index] && operand >= 0) needed[operand] = true;

  Graph graph;
  std::vector<int> place(needed.size());
  for (int index = 0; index <= result.index; ++index) {
    if (!needed[index]) continue;
    place[index] = int(graph.size());
    for (int& operand : graph.emplace_back(nodes_[index]).operands)
      if (operand >= 0) operand = place[operand];
  }
  return graph;
}

Graph differentiate(const Graph& graph, Variable variable, int sensor)
{
  Builder builder;
  const std::vector<Term> values = builder.insert(graph);
  std::vector<Term> slopes(graph.size(), builder.constant(0));
  for (std::size_t index = 0; index < graph.size(); ++index) {
    const Node& node = graph[index];
    if (!(node.variables & only(variable)) || (node.op == Op::sensor && node.value != sensor)) continue;
    std::array<Term, 3> operands, operand_slopes;
    for (int n = 0; n < 3 && node.operands[n] >= 0; ++n) {
      operands[n] = values[node.operands[n]];
      operand_slopes[n] = slopes[node.operands[n]];
    }
    slopes[index] = chain_rule(node, values[index], operands, operand_slopes);
  }
  return builder.finish(slopes.back());
}

}  // namespace calor::formula
