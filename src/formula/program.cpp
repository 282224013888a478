#include "formula/program.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "formula/map.hpp"
#include "formula/table.hpp"

namespace calor::formula {
namespace {

constexpr std::size_t block = 512;  // the few live buffers stay in the first-level cache

/// Runs a function of one, two or three numbers at one point.
struct AtPoint {
  double a, b, c;
  template <class Function>
  double operator()(Function function) const
  {
    if constexpr (std::is_invocable_v<Function, double>) return function(a);
    else if constexpr (std::is_invocable_v<Function, double, double>) return function(a, b);
    else return function(a, b, c);
  }
};

/// Runs such a function over a block, in a loop made for its own mix of uniform and varying operands.
struct OverBlock {
  std::array<Column, 3> operands;
  std::size_t count;
  double* result;

  static double at(double uniform, std::size_t) { return uniform; }
  static double at(const double* values, std::size_t point) { return values[point]; }

  template <class Function, class... Bound>
  void operator()(Function function, Bound... bound) const
  {
    if constexpr (std::is_invocable_v<Function, decltype(at(bound, 0))...>) {
      for (std::size_t point = 0; point < count; ++point) result[point] = function(at(bound, point)...);
    } else {
      const Column& next = operands[sizeof...(Bound)];
      if (next.values) (*this)(function, bound..., next.values);
      else (*this)(function, bound..., next.uniform);
    }
  }
};

double truth(bool holds, double a, double b) { return (holds ? 1.0 : 0.0) + (std::isunordered(a, b) ? NAN : 0.0); }

using Costly = double (*)(double);

Costly costly_function(Op op)
{
  static constexpr std::array<Costly, 18> functions{::exp,  ::log,   ::log10, ::cbrt,  ::sin,  ::cos,
                                                    ::tan,  ::asin,  ::acos,  ::atan,  ::sinh, ::cosh,
                                                    ::tanh, ::asinh, ::acosh, ::atanh, ::erf,  ::erfc};
  static_assert(functions.size() == std::size_t(Op::erfc) - std::size_t(Op::exp) + 1);
  return functions[std::size_t(op) - std::size_t(Op::exp)];
}

/// Hands the node's operation to `run`.
template <class Runner>
auto dispatch(const Node& node, const Runner& run)
{
  switch (node.op) {
  case Op::add: return run([](double a, double b) { return a + b; });
  case Op::subtract: return run([](double a, double b) { return a - b; });
  case Op::multiply: return run([](double a, double b) { return a * b; });
  case Op::divide: return run([](double a, double b) { return a / b; });
  case Op::power: return run([](double a, double b) { return std::pow(a, b); });
  case Op::atan2: return run([](double a, double b) { return std::atan2(a, b); });
  case Op::least: return run([](double a, double b) { return b < a ? b : a; });
  case Op::less: return run([](double a, double b) { return truth(a < b, a, b); });
  case Op::less_equal: return run([](double a, double b) { return truth(a <= b, a, b); });
  case Op::equal: return run([](double a, double b) { return truth(a == b, a, b); });
  case Op::select: return run([](double a, double b, double c) { return std::isnan(a) ? a : a != 0 ? b : c; });
  case Op::table: return run([cursor = Table::Cursor(*node.table)](double a) mutable { return cursor.value(a); });
  case Op::table_slope: return run([cursor = Table::Cursor(*node.table)](double a) mutable { return cursor.slope(a); });
  case Op::map: return run([&map = *node.map](double a, double b, double c) { return map({a, b, c}); });
  case Op::negate: return run([](double a) { return -a; });
  case Op::floor: return run([](double a) { return std::floor(a); });
  case Op::sqrt: return run([](double a) { return std::sqrt(a); });
  default: return run(costly_function(node.op));
  }
}

/// A costly function of x has the same operand in every row of a grid, so its last result is kept.
struct Memo {
  Op op = Op::constant;
  std::vector<double> operand, result;

  void run(const Node& node, const OverBlock& over)
  {
    const double* const values = over.operands[0].values;
    if (op == node.op && operand.size() == over.count &&
        std::memcmp(operand.data(), values, over.count * sizeof(double)) == 0) {
      std::ranges::copy(result, over.result);
      return;
    }
    op = node.op;
    operand.assign(values, values + over.count);
    dispatch(node, over);
    result.assign(over.result, over.result + over.count);
  }

  static bool suits(const Node& node, const OverBlock& over)
  {
    return node.op >= Op::exp && over.operands[0].values &&
           !(node.variables & ~(only(Variable::x) | only(Variable::t)));
  }
};

/// Each thread's working storage, which only ever grows.
struct Workspace {
  std::vector<Column> columns;  ///< the value of each node
  std::vector<double> buffers;
  std::array<Memo, 251> memos;
};
thread_local Workspace workspace;

Column column_of(Variables variable, const Points& points)
{
  if (variable == only(Variable::T)) return points.temperature;
  if (variable == only(Variable::t)) return {.uniform = points.when.time};
  return points.position[std::countr_zero(variable)];
}

Column numbered(const double* values, const Node& node) { return {.uniform = values ? values[int(node.value)] : NAN}; }

Variables varying_in(const Points& points)
{
  Variables varying = points.temperature.values ? only(Variable::T) : 0;
  for (int axis = 0; axis < 3; ++axis)
    if (points.position[axis].values) varying |= only(Variable(axis));
  return varying;
}

}  // namespace

double compute(const Node& node, double a, double b, double c) { return dispatch(node, AtPoint{a, b, c}); }

Program::Program(Graph graph) : graph_(std::move(graph)), buffer_of_(graph_.size(), -1)
{
  std::vector<int> last_reader(graph_.size()), free;
  for (int index = 0; index < int(graph_.size()); ++index)
    for (const int operand : graph_[index].operands)
      if (operand >= 0) last_reader[operand] = index;

  for (int index = 0; index < int(graph_.size()); ++index) {
    if (graph_[index].operands[0] < 0) continue;
    if (free.empty()) free.push_back(buffers_++);
    buffer_of_[index] = free.back();
    free.pop_back();
    for (const int operand : graph_[index].operands) {
      if (operand < 0 || last_reader[operand] != index || buffer_of_[operand] < 0) continue;
      free.push_back(buffer_of_[operand]);
      last_reader[operand] = -1;
    }
  }
}

void Program::run(const Points& points, double* values) const
{
  std::vector<Column>& columns = workspace.columns;
  if (columns.size() < graph_.size()) columns.resize(graph_.size());
  const Variables varying = varying_in(points);
  for (std::size_t index = 0; index < graph_.size(); ++index) {
    const Node& node = graph_[index];
    if (node.variables & varying) continue;
    const auto operand = [&](int n) { return node.operands[n] < 0 ? 0 : columns[node.operands[n]].uniform; };
    if (node.op == Op::constant) columns[index] = {.uniform = node.value};
    else if (node.op == Op::switch_state) columns[index] = numbered(points.when.switches, node);
    else if (node.op == Op::sensor) columns[index] = numbered(points.when.sensors, node);
    else if (node.op == Op::variable) columns[index] = column_of(node.variables, points);
    else columns[index] = {.uniform = compute(node, operand(0), operand(1), operand(2))};
  }

  const Node& last = graph_.back();
  if (!(last.variables & varying)) std::fill_n(values, points.count, columns[graph_.size() - 1].uniform);
  else if (last.op == Op::variable) std::copy_n(column_of(last.variables, points).values, points.count, values);
  else
    for (std::size_t start = 0; start < points.count; start += block) run_block(points, varying, start, values);
}

void Program::run_block(const Points& points, Variables varying, std::size_t start, double* values) const
{
  auto& [columns, buffers, memos] = workspace;
  if (buffers.size() < buffers_ * block) buffers.resize(buffers_ * block);
  for (std::size_t index = 0; index < graph_.size(); ++index) {
    const Node& node = graph_[index];
    if (!(node.variables & varying)) continue;
    if (node.op == Op::variable) {
      columns[index] = {.values = column_of(node.variables, points).values + start};
      continue;
    }
    double* const result = index + 1 == graph_.size() ? values + start : &buffers[buffer_of_[index] * block];
    OverBlock over{{}, std::min(block, points.count - start), result};
    for (int n = 0; n < 3 && node.operands[n] >= 0; ++n) over.operands[n] = columns[node.operands[n]];
    if (Memo::suits(node, over))
      memos[(std::bit_cast<std::uintptr_t>(&node) / sizeof(Node) + start) % memos.size()].run(node, over);
    else if (node.op == Op::map) node.map->evaluate(over.operands, over.count, result);
    else dispatch(node, over);
    columns[index] = {.values = result};
  }
}

}  // namespace calor::formula
