// Interval arithmetic on a formula's graph: f(X) holds f(x) for every x in X (Moore, Interval Analysis, 1966).
//
// Operation by operation, that forgets which operands are the same number. So the shapes in which one number occurs
// twice are bounded as a whole: squares, min, max, abs and mod.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "formula/map.hpp"
#include "formula/program.hpp"
#include "formula/table.hpp"

namespace calor::formula {
namespace {

/// The values of a node that are numbers, and whether it may be NaN as well.
struct Span {
  double low = -HUGE_VAL, high = HUGE_VAL;
  bool undefined = false;

  [[nodiscard]] bool holds(double value) const { return low <= value && value <= high; }
  [[nodiscard]] bool is_point() const { return low == high; }
  [[nodiscard]] Span within(double least, double most) const
  {
    return {std::clamp(low, least, most), std::clamp(high, least, most), undefined};
  }
  Span operator-() const { return {-high, -low, undefined}; }
};

constexpr Span unknown{-HUGE_VAL, HUGE_VAL, true};

Span hull(std::initializer_list<double> values)
{
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return unknown;
  return {std::min(values), std::max(values)};
}

Span span_of(const Interval& interval) { return hull({interval.low, interval.high}); }

/// Of a function that is monotonic in each operand.
template <class Function>
Span corners(const Span& a, const Span& b, Function function)
{
  return hull({function(a.low, b.low), function(a.low, b.high), function(a.high, b.low), function(a.high, b.high)});
}

/// An infinite end stands for large numbers, so 0 times it is 0.
Span operator*(const Span& a, const Span& b)
{
  return corners(a, b, [](double one, double other) { return one == 0 || other == 0 ? 0 : one * other; });
}

Span operator/(const Span& a, const Span& b)
{
  if (!b.holds(0)) return corners(a, b, [](double one, double other) { return std::isinf(other) ? 0 : one / other; });
  Span result = b.is_point() || (b.low < 0 && b.high > 0) ? Span{}
                : b.low == 0                              ? a * Span{1 / b.high, HUGE_VAL}
                                                          : a * Span{-HUGE_VAL, 1 / b.low};
  result.undefined = a.holds(0);
  return result;
}

Span magnitude(const Span& a) { return a.holds(0) ? Span{0, std::max(-a.low, a.high)} : a.low > 0 ? a : -a; }

Span verdict(bool may_hold, bool may_fail) { return {may_fail ? 0.0 : 1.0, may_hold ? 1.0 : 0.0}; }

/// Of a function that is monotonic between `least` and `most`, and NaN beyond.
Span monotonic(const Node& node, const Span& a, double least = -HUGE_VAL, double most = HUGE_VAL)
{
  const Span valid = a.within(least, most);
  Span result = hull({compute(node, valid.low, 0, 0), compute(node, valid.high, 0, 0)});
  result.undefined = result.undefined || a.low < least || a.high > most;
  return result;
}

/// Whether `a` holds phase + n period for some whole n.
bool meets(const Span& a, double phase, double period)
{
  return std::ceil((a.low - phase) / period) <= (a.high - phase) / period;
}

Span wave(const Node& node, const Span& a, double crest)
{
  using std::numbers::pi;
  if (!(a.high - a.low < 2 * pi)) return {-1, 1};
  const Span ends = monotonic(node, a);
  return {meets(a, crest + pi, 2 * pi) ? -1 : ends.low, meets(a, crest, 2 * pi) ? 1 : ends.high};
}

Span power(const Span& a, const Span& b)
{
  const auto raise = [](double base, double exponent) { return std::pow(base, exponent); };
  if (a.low < 0 && std::ceil(b.low) <= b.high) return {.undefined = !b.is_point()};
  Span result = corners(a.within(0, HUGE_VAL), b, raise);
  result.undefined = result.undefined || a.low < 0;
  return result;
}

struct Bounder {
  const Graph& graph;
  const std::vector<Span>& spans;

  /// The other factors of a short product, if `factor` is one of them.
  [[nodiscard]] std::optional<Span> cofactor(int whole, int factor, int depth = 4) const
  {
    if (whole == factor) return Span{1, 1};
    const Node& node = graph[whole];
    if (depth == 0 || (node.op != Op::negate && node.op != Op::multiply && node.op != Op::divide)) return {};
    const int first = node.operands[0], second = node.operands[1];
    if (const auto rest = cofactor(first, factor, depth - 1))
      return node.op == Op::negate ? -*rest : node.op == Op::divide ? *rest / spans[second] : *rest * spans[second];
    if (node.op != Op::multiply) return {};
    const auto rest = cofactor(second, factor, depth - 1);
    return rest ? std::optional(*rest * spans[first]) : std::nullopt;
  }

  [[nodiscard]] Span product(int a, int b) const
  {
    const int factor = std::min(a, b);
    const auto rest = spans[factor].holds(0) ? cofactor(std::max(a, b), factor) : std::nullopt;
    return rest ? *rest * (magnitude(spans[factor]) * magnitude(spans[factor])) : spans[a] * spans[b];
  }

  /// The p for which `multiple` is p floor(a / p).
  [[nodiscard]] std::optional<Span> modulus(int a, const Node& multiple) const
  {
    if (multiple.op == Op::floor && multiple.operands[0] == a) return Span{1, 1};
    for (int n = 0; n < 2 && multiple.op == Op::multiply; ++n) {
      const Node& count = graph[multiple.operands[n]];
      const int period = multiple.operands[1 - n];
      if (count.op != Op::floor) continue;
      const Node& ratio = graph[count.operands[0]];
      if (ratio.op == Op::divide && ratio.operands == std::array{a, period, -1}) return spans[period];
    }
    return {};
  }

  [[nodiscard]] Span difference(int a, int b) const
  {
    const Span result = hull({spans[a].low - spans[b].high, spans[a].high - spans[b].low});
    const auto period = spans[b].is_point() ? std::nullopt : modulus(a, graph[b]);
    return period ? result.within(std::min(period->low, 0.0), std::max(period->high, 0.0)) : result;
  }

  /// The values of `branch` where `lower` is at most `upper`.
  [[nodiscard]] Span given(int branch, int lower, int upper) const
  {
    const auto opposes = [&](int a, int b) { return graph[a].op == Op::negate && graph[a].operands[0] == b; };
    const Span &span = spans[branch], below{-HUGE_VAL, spans[upper].high}, above{spans[lower].low, HUGE_VAL};
    for (const auto& [side, limit] : {std::pair(lower, below), std::pair(upper, above)}) {
      if (branch == side) return span.within(limit.low, limit.high);
      if (opposes(branch, side) || opposes(side, branch)) return span.within(-limit.high, -limit.low);
    }
    return span;
  }

  [[nodiscard]] Span choice(const Node& node) const
  {
    const Span& condition = spans[node.operands[0]];
    Span yes = spans[node.operands[1]], no = spans[node.operands[2]];
    if (!condition.holds(0)) return yes;
    if (condition.is_point()) return no;
    if (const Node& test = graph[node.operands[0]]; test.op == Op::less || test.op == Op::less_equal) {
      yes = given(node.operands[1], test.operands[0], test.operands[1]);
      no = given(node.operands[2], test.operands[1], test.operands[0]);
    }
    return {std::min(yes.low, no.low), std::max(yes.high, no.high)};
  }

  /// As if no operand could be NaN.
  [[nodiscard]] Span of(const Node& node) const
  {
    using std::numbers::pi;
    const auto operand = [&](int n) { return spans[std::max(node.operands[n], 0)]; };
    const Span a = operand(0), b = operand(1), c = operand(2);
    switch (node.op) {
    case Op::add: return hull({a.low + b.low, a.high + b.high});
    case Op::subtract: return difference(node.operands[0], node.operands[1]);
    case Op::multiply: return product(node.operands[0], node.operands[1]);
    case Op::divide: return a / b;
    case Op::power: return power(a, b);
    case Op::atan2:
      if (a.holds(0) && b.low <= 0) return {-pi, pi};
      return corners(a, b, [](double y, double x) { return std::atan2(y, x); });
    case Op::least: return {std::min(a.low, b.low), b.undefined ? a.high : std::min(a.high, b.high)};
    case Op::less: return verdict(a.low < b.high, a.high >= b.low);
    case Op::less_equal: return verdict(a.low <= b.high, a.high > b.low);
    case Op::equal: return verdict(a.low <= b.high && b.low <= a.high, a.low != b.high || a.high != b.low);
    case Op::select: return choice(node);
    case Op::table: return span_of(node.table->bounds({a.low, a.high}));
    case Op::table_slope: return span_of(node.table->slope_bounds({a.low, a.high}));
    case Op::map: return span_of(node.map->bounds({{{a.low, a.high}, {b.low, b.high}, {c.low, c.high}}}));
    case Op::sin: return wave(node, a, pi / 2);
    case Op::cos: return wave(node, a, 0);
    case Op::tan: return meets(a, pi / 2, pi) ? Span{} : monotonic(node, a);
    case Op::cosh: return monotonic(node, magnitude(a));
    case Op::sqrt:
    case Op::log:
    case Op::log10: return monotonic(node, a, 0);
    case Op::asin:
    case Op::acos:
    case Op::atanh: return monotonic(node, a, -1, 1);
    case Op::acosh: return monotonic(node, a, 1);
    default: return monotonic(node, a);
    }
  }
};

}  // namespace

Interval bounds(const Graph& graph, const std::array<Interval, 5>& variables)
{
  thread_local std::vector<Span> spans;
  if (spans.size() < graph.size()) spans.resize(graph.size());
  const Bounder bounder{graph, spans};
  for (std::size_t index = 0; index < graph.size(); ++index) {
    const Node& node = graph[index];
    Span span = node.op == Op::constant       ? hull({node.value})
                : node.op == Op::switch_state ? hull({0, 1})
                : node.op == Op::sensor       ? span_of({-HUGE_VAL, HUGE_VAL})
                : node.op == Op::variable     ? span_of(variables[std::countr_zero(node.variables)])
                                              : bounder.of(node);
    const int always_read = node.op == Op::select || node.op == Op::least ? 1 : 3;
    for (int n = 0; n < always_read && node.operands[n] >= 0; ++n)
      span.undefined = span.undefined || spans[node.operands[n]].undefined;
    spans[index] = span;
  }
  const Span& result = spans[graph.size() - 1];
  return result.undefined ? Interval{-HUGE_VAL, HUGE_VAL} : Interval{result.low, result.high};
}

}  // namespace calor::formula
