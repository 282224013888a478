#include "analysis/transient/schedule.hpp"

#include "operator/quadrature/peak.hpp"

namespace calor {
namespace {

/// The search for a missed change keeps this many margins after its start, and this part of the time before the known
/// break, so as to find neither again.
constexpr double margins_after_start = 10, part_before_break = 1e-11;
/// It allows about ten bisections down to rounding, and ends the search where the bounds never close in.
constexpr int most_bounds = 500;

/// The first time in `span` at which a stepwise formula leaves `value`, as far as some hundreds of bounds can tell.
std::optional<double> first_change(const Expression& formula, double value, const Interval& span, int& tries)
{
  if (--tries < 0 || formula.bounds({{{}, {}, {}, span, {}}}) == Interval{value, value}) return {};
  const double middle = part_way(span, 0.5);
  if (middle <= span.low || middle >= span.high)
    return value_at(formula, {{{}, {}, {}, {span.high, span.high}, {}}}) == value ? std::nullopt
                                                                                  : std::optional(span.high);
  const std::optional<double> early = first_change(formula, value, {span.low, middle}, tries);
  return early ? early : first_change(formula, value, {middle, span.high}, tries);
}

}  // namespace

Schedule::Schedule(const std::vector<TimedFormula>& formulas)
{
  formula::Builder builder;
  std::vector<int> known;
  for (const TimedFormula& timed : formulas) {
    add_causes(timed.formula, builder, known);
    if (!timed.formula.depends_on_position() || timed.formula.reads_map()) continue;
    // Where an edge moves, as in load(t - x), watch it reach the corners and the centre.
    for (int place = 0; place <= 8; ++place) {
      Expression there = timed.formula;
      for (int axis = 0; axis < 3; ++axis)
        there = there.substitute(Variable(axis), part_way(timed.extent[axis], place == 8 ? 0.5 : place >> axis & 1));
      add_causes(there, builder, known);
    }
  }
}

void Schedule::add_causes(const Expression& formula, formula::Builder& builder, std::vector<int>& known)
{
  using formula::Op;
  const formula::Graph& graph = formula.graph();
  const std::vector<bool> stepwise = stepwise_nodes(graph);
  const std::vector<formula::Term> terms = builder.insert(graph);
  for (std::size_t n = 0; n < graph.size(); ++n) {
    const formula::Node& node = graph[n];
    const bool has_pieces = node.op == Op::less || node.op == Op::less_equal || node.op == Op::floor || node.table;
    const bool moves =
        std::ranges::any_of(node.operands, [&](int operand) { return operand >= 0 && !stepwise[operand]; });
    if (!has_pieces || !moves || node.variables != only(Variable::t) || std::ranges::count(known, terms[n].index))
      continue;
    known.push_back(terms[n].index);
    causes_.push_back({Expression(builder.finish(terms[n])), stepwise[n]});
  }
}

double Schedule::next(double from, double horizon)
{
  const Untrapped untrapped;
  double first = HUGE_VAL;
  for (Cause& cause : causes_) {
    if (cause.next <= from) {
      cause.next = cause.formula.next_break(Variable::t, from);
      const Interval span{from + margins_after_start * time_margin(from),
                          std::min(cause.next * (1 - std::copysign(part_before_break, cause.next)), horizon)};
      if (int tries = most_bounds; cause.is_stepwise && span.low < span.high)
        cause.next = first_change(cause.formula, value_at(cause.formula, {{{}, {}, {}, span, {}}}), span, tries)
                         .value_or(cause.next);
    }
    first = std::min(first, cause.next);
  }
  return first;
}

}  // namespace calor
