#include "operator/link_conductivity.hpp"

#include <cmath>
#include <span>

#include "geometry/patch.hpp"

namespace calor {
namespace {

/// A formula with more pieces than this passes for smooth.
constexpr std::size_t most_breaks = 2000;

/// The one point `n` of `all`, at another temperature.
Points point_of(const Points& all, std::size_t n, double temperature)
{
  Points one{1, all.position, all.when, {nullptr, temperature}};
  for (auto& coordinate : one.position)
    if (coordinate.values) coordinate.values += n;
  return one;
}

}  // namespace

LinkConductivity::LinkConductivity(const Expression& k) : value_(k), slope_(k.derivative(Variable::T))
{
  for (double next = k.next_break(Variable::T, -1e30); std::isfinite(next) && breaks_.size() < most_breaks;
       next = k.next_break(Variable::T, next))
    breaks_.push_back(next);
  if (breaks_.size() == most_breaks) breaks_.clear();
}

void LinkConductivity::evaluate(Part part, const Points& links, const double* here, const double* there,
                                double* values) const
{
  if (part == Part::mean) value_.evaluate(links, values);
  else evaluate_slope(slope_, links, values);

  for (std::size_t n = 0; has_pieces() && n < links.count; ++n) {
    const auto [low, high] = std::minmax(here[n], there[n]);
    const auto first = std::ranges::upper_bound(breaks_, low);
    if (first == breaks_.end() || !(*first < high)) continue;
    const std::span crossed(first, std::lower_bound(first, breaks_.end(), high));
    const auto in_middle = [&](auto evaluate, const Expression& formula, double from, double to) {
      double value = 0;
      evaluate(formula, point_of(links, n, (from + to) / 2), &value);
      return value;
    };
    const auto integral = [&](double from, double to) {
      return (to - from) * in_middle(evaluate_checked, value_, from, to);
    };

    double sum = integral(low, crossed.front()) + integral(crossed.back(), high);
    for (std::size_t piece = 1; piece < crossed.size(); ++piece) sum += integral(crossed[piece - 1], crossed[piece]);
    const double mean = values[n] = sum / (high - low);
    if (part == Part::mean) continue;

    const auto [end, other] = part == Part::slope_here ? std::pair(here[n], there[n]) : std::pair(there[n], here[n]);
    const double inner = end == low ? crossed.front() : crossed.back();
    const double at_end = in_middle(evaluate_checked, value_, inner, end) +
                          in_middle(evaluate_slope, slope_, inner, end) * (end - inner) / 2;
    values[n] = 2 * (at_end - mean) / (end - other);
  }
}

double LinkConductivity::limit(const Points& point, double from, double change) const
{
  const auto k = [&](double temperature) {
    double value = 0;
    return value_.try_evaluate(point_of(point, 0, temperature), &value) ? value : HUGE_VAL;
  };
  const auto integral = [&](double a, double b) { return std::abs(b - a) * k((a + b) / 2); };
  const double to = from + change;
  std::vector<double> ends(std::ranges::upper_bound(breaks_, std::min(from, to)),
                           std::ranges::upper_bound(breaks_, std::max(from, to)));
  if (change < 0) std::ranges::reverse(ends);
  ends.push_back(to);

  double left = std::abs(change) * k(from), start = from;
  for (double end : ends) {
    if (const double whole = integral(start, end); whole <= left && std::isfinite(k(end))) {
      left -= whole;
      start = end;
      continue;
    }
    double reached = start;
    for (int halving = 0; halving < 40; ++halving) {
      const double middle = (reached + end) / 2;
      (integral(start, middle) <= left && std::isfinite(k(middle)) ? reached : end) = middle;
    }
    return reached - from;
  }
  return change;
}

}  // namespace calor
