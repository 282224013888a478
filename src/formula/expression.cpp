#include "formula/expression.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>

#include "formula/breaks.hpp"
#include "formula/map.hpp"
#include "formula/program.hpp"
#include "petsc/error.hpp"

namespace calor {

using formula::Builder;
using formula::Graph;
using formula::Node;
using formula::Op;

struct Expression::Formula {
  explicit Formula(Graph graph) : program(std::move(graph)) {}
  formula::Program program;
  mutable std::array<std::once_flag, 5> found;  ///< for each variable, whether `breaks` has been made
  mutable std::array<std::unique_ptr<const formula::Breaks>, 5> breaks;
};

struct Expression::Label {
  std::string text;
  Range range;
};

namespace {

Interval interval_of(Range range)
{
  constexpr double largest = std::numeric_limits<double>::max();
  switch (range) {
  case Range::non_negative: return {0, largest};
  case Range::positive: return {std::numeric_limits<double>::min(), largest};
  case Range::zero_to_one: return {0, 1};
  default: return {-largest, largest};
  }
}

bool all_within(const Interval& allowed, const double* values, std::size_t count)
{
  const double low = allowed.low, high = allowed.high;
  double faults = 0;
#pragma omp simd reduction(+ : faults)
  for (std::size_t point = 0; point < count; ++point)
    faults += (values[point] >= low ? 0.0 : 1.0) + (values[point] <= high ? 0.0 : 1.0);
  return faults == 0;
}

std::string complaint(double value, Range range)
{
  if (std::isnan(value)) return "is not a number (NaN)";
  if (std::isinf(value)) return "is infinite";
  if (range == Range::zero_to_one) return text("must be between 0 and 1, but is ", value);
  return text(range == Range::positive ? "must be positive" : "must not be negative", ", but is ", value);
}

/// The variables that the formula reads, and the position as far as it is known.
std::string place(const Expression& formula, const Points& points, std::size_t point)
{
  const std::array<double, 5> values{points.position[0][point], points.position[1][point], points.position[2][point],
                                     points.when.time, points.temperature[point]};
  std::string result;
  for (int n = 0; n < 5 && !formula.is_constant(); ++n)
    if (formula.depends_on(Variable(n)) || (n < 3 && values[n] != 0))
      result += text(result.empty() ? " at " : ", ", "xyztT"[n], " = ", values[n]);
  return result;
}

std::string gap_in_map(const Expression& formula, const Points& points, std::size_t point)
{
  const Position position{points.position[0][point], points.position[1][point], points.position[2][point]};
  for (const Node& node : formula.graph())
    if (node.map && std::isnan((*node.map)(position)))
      return text(", because ", node.map->label(), " has no value there (NaN or _FillValue)");
  return "";
}

std::vector<int> numbers_of(const Graph& graph, Op leaf)
{
  std::vector<int> numbers;
  for (const Node& node : graph)
    if (node.op == leaf) numbers.push_back(int(node.value));
  return numbers;
}

Expression combine(Op op, const Expression& a, const Expression& b)
{
  Builder builder;
  const formula::Term left = builder.insert(a.graph()).back(), right = builder.insert(b.graph()).back();
  return Expression(builder.finish(apply(op, left, right))).labelled(a.label().empty() ? b.label() : a.label());
}

}  // namespace

Expression::Expression(double constant) : Expression(Graph{{.value = constant}}) {}

Expression::Expression(Graph graph) : formula_(std::make_shared<Formula>(std::move(graph))) {}

Expression Expression::of(Variable variable)
{
  return Expression(Graph{{.op = Op::variable, .variables = only(variable)}});
}

Expression Expression::of_sensor(int number)
{
  Builder builder;
  return Expression(builder.finish(builder.sensor(number)));
}

const Graph& Expression::graph() const { return formula_->program.graph(); }

Expression Expression::labelled(std::string label, Range range) const
{
  Expression result = *this;
  result.label_ = std::make_shared<Label>(Label{std::move(label), range});
  return result;
}

const std::string& Expression::label() const
{
  static const std::string none;
  return label_ ? label_->text : none;
}

Variables Expression::variables() const { return graph().back().variables; }
bool Expression::depends_on(Variable variable) const { return graph().back().variables & only(variable); }
bool Expression::depends_on_position() const { return graph().back().variables & of_position; }
bool Expression::is_constant() const { return !graph().back().variables; }
bool Expression::is_zero() const { return is_constant() && graph().back().value == 0; }

bool Expression::is_affine_in(Variables variables) const
{
  constexpr int nonlinear = 2;
  std::vector<int> degrees;
  for (const Node& node : graph()) {
    const auto of = [&](int n) { return node.operands[n] < 0 ? 0 : degrees[node.operands[n]]; };
    int degree = nonlinear;
    if (!(node.variables & variables)) degree = 0;
    else if (node.op == Op::variable || node.op == Op::sensor) degree = 1;
    else if (node.op == Op::add || node.op == Op::subtract || node.op == Op::negate) degree = std::max(of(0), of(1));
    else if (node.op == Op::multiply || (node.op == Op::divide && of(1) == 0)) degree = of(0) + of(1);
    else if (node.op == Op::select && of(0) == 0) degree = std::max(of(1), of(2));
    degrees.push_back(std::min(degree, nonlinear));
  }
  return degrees.back() < nonlinear;
}

std::vector<int> Expression::sensors() const { return numbers_of(graph(), Op::sensor); }
std::vector<int> Expression::switches() const { return numbers_of(graph(), Op::switch_state); }

bool Expression::reads_map() const
{
  return std::ranges::any_of(graph(), [](const Node& node) { return node.op == Op::map; });
}

bool Expression::jumps_with(Variable variable) const { return formula::smoothed(graph(), variable, 1).has_value(); }

Expression Expression::smoothed(Variable variable, double width) const
{
  Expression result = *this;
  if (auto ramps = formula::smoothed(graph(), variable, width))
    result.formula_ = std::make_shared<Formula>(std::move(*ramps));
  return result;
}

Expression Expression::margin() const { return Expression(formula::margin(graph())).labelled(label()); }

Interval Expression::bounds(const std::array<Interval, 5>& variables) const
{
  return formula::bounds(graph(), variables);
}

Expression Expression::derivative(Variable variable) const
{
  return Expression(differentiate(graph(), variable)).labelled(label());
}

Expression Expression::derivative_by_sensor(int number) const
{
  return Expression(differentiate(graph(), Variable::sensor, number)).labelled(label());
}

template <class Leaf>
Expression Expression::with_leaves(Leaf leaf) const
{
  Builder builder;
  std::vector<formula::Term> terms;
  for (const Node& node : graph()) {
    const Expression* value = node.operands[0] < 0 ? leaf(node) : nullptr;
    terms.push_back(value ? builder.insert(value->graph()).back() : builder.copy(node, terms));
  }
  Expression result(builder.finish(terms.back()));
  result.label_ = label_;
  return result;
}

Expression Expression::substitute(Variable variable, const Expression& value) const
{
  if (!depends_on(variable)) return *this;
  return with_leaves([&](const Node& node) {
    return node.op != Op::switch_state && node.variables == only(variable) ? &value : nullptr;
  });
}

Expression Expression::substitute_sensor(int number, const Expression& value) const
{
  return with_leaves(
      [&](const Node& node) { return node.op == Op::sensor && node.value == number ? &value : nullptr; });
}

Expression Expression::with_switches(const double* states) const
{
  if (switches().empty()) return *this;
  Expression state;
  return with_leaves(
      [&](const Node& node) { return node.op == Op::switch_state ? &(state = states[int(node.value)]) : nullptr; });
}

bool Expression::try_evaluate(const Points& points, double* values) const
{
  const Interval allowed = interval_of(label_ ? label_->range : Range::any);
  if (is_constant()) {
    std::fill_n(values, points.count, graph().back().value);
    return all_within(allowed, values, std::min<std::size_t>(points.count, 1));
  }
  formula_->program.run(points, values);
  return all_within(allowed, values, points.count);
}

void Expression::evaluate(const Points& points, double* values) const
{
  if (try_evaluate(points, values)) return;
  const Range range = label_ ? label_->range : Range::any;
  std::size_t point = 0;
  while (all_within(interval_of(range), values + point, 1)) ++point;
  throw Error(std::isinf(values[point]) ? ErrorKind::overflow : ErrorKind::out_of_range,
              text(label().empty() ? "a formula" : label(), " ", complaint(values[point], range),
                   place(*this, points, point), std::isnan(values[point]) ? gap_in_map(*this, points, point) : ""));
}

double Expression::operator()(const std::array<double, 3>& position, const Instant& when, double temperature) const
{
  Points point{.when = when, .temperature = {.uniform = temperature}};
  for (int axis = 0; axis < 3; ++axis) point.position[axis].uniform = position[axis];
  double value = 0;
  evaluate(point, &value);
  return value;
}

double Expression::next_break(Variable variable, double from) const
{
  if (!depends_on(variable)) return std::numeric_limits<double>::infinity();
  auto& breaks = formula_->breaks[std::size_t(variable)];
  std::call_once(formula_->found[std::size_t(variable)],
                 [&] { breaks = std::make_unique<formula::Breaks>(graph(), variable); });
  return breaks->next(from);
}

bool operator==(const Expression& a, const Expression& b)
{
  return std::ranges::equal(a.graph(), b.graph(), [](const Node& one, const Node& other) {
    return std::tie(one.op, one.operands, one.value, one.variables) ==
               std::tie(other.op, other.operands, other.value, other.variables) &&
           one.data() == other.data();
  });
}

Expression operator+(const Expression& a, const Expression& b) { return combine(Op::add, a, b); }
Expression operator-(const Expression& a, const Expression& b) { return combine(Op::subtract, a, b); }
Expression operator*(const Expression& a, const Expression& b) { return combine(Op::multiply, a, b); }
Expression operator/(const Expression& a, const Expression& b) { return combine(Op::divide, a, b); }

}  // namespace calor
