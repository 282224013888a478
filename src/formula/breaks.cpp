#include "formula/breaks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "formula/table.hpp"

namespace calor::formula {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

bool holds(const Interval& piece, double value) { return value >= piece.low && value < piece.high; }

/// Breaks that lie closer to `value` than this are the same one, seen through rounding.
double resolution(double value) { return std::max(1e-12 * std::abs(value), 1e-30); }

}  // namespace

Breaks::Breaks(const Graph& graph, Variable variable)
{
  Builder builder;
  const std::vector<Term> terms = builder.insert(graph);
  std::vector<bool> reads_switch;
  for (const Node& node : graph) {
    reads_switch.push_back(node.op == Op::switch_state ||
                           std::ranges::any_of(node.operands, [&](int n) { return n >= 0 && reads_switch[n]; }));
    if (node.variables != only(variable) || reads_switch.back()) continue;
    const auto operand = [&](int n) { return terms[node.operands[n]]; };
    const auto add = [&](Term argument) { switches_.push_back({node, Program(builder.finish(argument))}); };
    if (node.op == Op::less || node.op == Op::least) add(operand(0) - operand(1));
    else if (node.op == Op::less_equal) add(operand(1) - operand(0));
    else if (node.op == Op::floor || node.table) add(operand(0));
  }
}

double Breaks::next(double from) const
{
  // Up to the first break of the inner switches, the argument of an outer one is smooth.
  const double start = std::max(from + resolution(from), -1e30);
  double first = infinity;
  for (const Switch& each : switches_) {
    const double limit = std::isinf(first) ? 1e30 : first - resolution(first);
    first = std::min(first, each.first_exit(start, limit));
  }
  return first;
}

double Breaks::Switch::at(double value) const
{
  double result = 0;
  argument.run({.when = value, .temperature = {.uniform = value}}, &result);
  return result;
}

Interval Breaks::Switch::piece_around(double inside) const
{
  if (node.table) return node.table->piece_around(inside);
  if (node.op == Op::floor) return {std::floor(inside), std::floor(inside) + 1};
  return inside < 0 ? Interval{-infinity, 0} : Interval{0, infinity};
}

/// Marches with steps that double while the argument bends little, compared with its distance from the piece's ends
/// or, once it leaves the piece, with its change.
double Breaks::Switch::first_exit(double start, double limit) const
{
  double here = start, value = at(here), step = resolution(here);
  const Interval piece = piece_around(value);
  if (!holds(piece, value)) return infinity;
  for (int tries = 0; tries < 2000 && here < limit; ++tries) {
    const double end = std::min(here + step, limit);
    const auto place = [&](std::size_t n) { return n == 4 ? end : here + (end - here) * double(n) / 4; };
    const std::array values{value, at(place(1)), at(place(2)), at(place(3)), at(end)};
    double bend = 0;
    for (std::size_t n = 1; n < 4; ++n) bend = std::max(bend, std::abs(values[n - 1] - 2 * values[n] + values[n + 1]));
    const auto [least, most] = std::ranges::minmax(values);
    const std::size_t outside =
        std::ranges::find_if(values, [&](double one) { return !holds(piece, one); }) - values.begin();
    const double room = outside < 5 ? std::abs(values[4] - value) / 4 : std::min(least - piece.low, piece.high - most);
    if (4 * bend > room && step > resolution(here)) {
      step /= 2;
      continue;
    }
    if (outside < 5) return bisect(piece, place(outside - 1), place(outside));
    here = end;
    value = values[4];
    step *= 2;
  }
  return infinity;
}

double Breaks::Switch::bisect(const Interval& piece, double inside, double outside) const
{
  for (double middle = (inside + outside) / 2; middle > inside && middle < outside; middle = (inside + outside) / 2)
    (holds(piece, at(middle)) ? inside : outside) = middle;
  return at(inside) == piece.low ? inside : outside;
}

}  // namespace calor::formula
