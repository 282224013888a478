// Jumps as ramps. A step where g(v) passes 0 becomes clamp(1/2 + g / (width |dg/dv|), 0, 1), which has the same
// integral if g is linear, and a choice blends its branches in that proportion.
#include <algorithm>
#include <cmath>

#include "formula/graph.hpp"
#include "formula/table.hpp"

namespace calor::formula {
namespace {

class Smoother {
public:
  Smoother(const Graph& graph, Variable variable, double width) : graph_(graph), variable_(variable), width_(width) {}

  std::optional<Graph> run()
  {
    for (const Node& node : graph_) {
      const Term sharp = builder_.copy(node, terms_);
      const auto soft = node.variables & only(variable_) ? softened(node, sharp) : std::nullopt;
      terms_.push_back(soft.value_or(sharp));
      is_share_.push_back(soft && gives_share(node));
      const bool by_branches = node.op == Op::select && !soft;
      const auto first = node.operands.begin() + int(by_branches);
      changed_.push_back(soft || std::any_of(first, node.operands.end(), [&](int n) { return n >= 0 && changed_[n]; }));
      // A choice that is left as it is must not be decided by a ramp.
      sharp_.push_back(node.op == Op::less || node.op == Op::less_equal ? sharp : builder_.copy(node, sharp_));
      if (by_branches)
        terms_.back() = select(sharp_[node.operands[0]], terms_[node.operands[1]], terms_[node.operands[2]]);
      else if (node.op == Op::equal && !soft) terms_.back() = sharp_.back();
    }
    return changed_.back() ? std::optional(builder_.finish(terms_.back())) : std::nullopt;
  }

private:
  Term number(double value) { return builder_.constant(value); }
  Term slope(Term term) { return builder_.insert(differentiate(builder_.finish(term), variable_)).back(); }
  Term at(Term term, double value)
  {
    return builder_.insert(builder_.finish(term), only(variable_), number(value)).back();
  }

  /// Rises from 0 to 1 as `gap`, whose slope is `rate`, passes 0.
  Term ramp(Term gap, Term rate)
  {
    const Term half = number(width_ / 2) * select(apply(Op::less, rate, number(0)), -rate, rate);
    return select(apply(Op::less_equal, gap, -half), number(0),
                  select(apply(Op::less, gap, half), number(0.5) + number(0.5) * gap / half, number(1)));
  }

  /// Whether the node, once softened, is a truth value between 0 and 1.
  [[nodiscard]] bool gives_share(const Node& node) const
  {
    const auto is_truth = [&](int n) {
      const Op op = graph_[n].op;
      return is_share_[n] || op == Op::less || op == Op::less_equal || op == Op::equal || terms_[n].is(0) ||
             terms_[n].is(1);
    };
    if (node.op == Op::select || node.op == Op::multiply)
      return std::all_of(node.operands.begin() + int(node.op == Op::select), node.operands.end(),
                         [&](int n) { return n < 0 || is_truth(n); });
    return node.op != Op::floor && node.op != Op::table;
  }

  /// Whether the branches of a choice meet where it changes, as those of min, max and abs do.
  bool is_continuous(const Node& choice)
  {
    const Node& test = graph_[choice.operands[0]];
    if (test.op != Op::less && test.op != Op::less_equal) return false;
    const Term a = terms_[test.operands[0]], b = terms_[test.operands[1]];
    const Term yes = terms_[choice.operands[1]], no = terms_[choice.operands[2]];
    if (std::minmax(a.index, b.index) == std::minmax(yes.index, no.index)) return true;
    if (b.is(0) && no.index == a.index && yes.index == (-a).index) return true;
    const auto rate = slope(b - a).constant(), start = at(b - a, 0).constant();
    if (!rate || !start || *rate == 0) return false;
    const Term left = at(yes, -*start / *rate), right = at(no, -*start / *rate);
    const double size = std::abs(left.constant().value_or(NAN));
    return left.index == right.index || std::abs((left - right).constant().value_or(NAN)) <= 1e-12 * size;
  }

  /// Nothing if the node itself makes no jump.
  std::optional<Term> softened(const Node& node, Term sharp)
  {
    if (node.operands[0] < 0) return {};
    const int first = node.operands[0], second = node.operands[1];
    const Term a = terms_[first];
    switch (node.op) {
    case Op::less:
    case Op::less_equal: {
      const Term gap = terms_[second] - a, rate = slope(gap);
      return rate.is(0) ? std::nullopt : std::optional(ramp(gap, rate));
    }
    case Op::equal: return is_share_[first] && terms_[second].is(0) ? std::optional(number(1) - a) : std::nullopt;
    case Op::multiply: return is_share_[first] || is_share_[second] ? std::optional(sharp) : std::nullopt;
    case Op::select: {
      const Term yes = terms_[second], no = terms_[node.operands[2]];
      if (!is_share_[first]) {
        if (!is_share_[second] && !is_share_[node.operands[2]]) return {};
        return select(sharp_[first], yes, no);
      }
      if (is_continuous(node)) return {};
      // A branch may be NaN where it is not taken.
      return select(a, select(number(1) - a, no + a * (yes - no), yes), no);
    }
    case Op::floor: {
      const Term nearest = apply(Op::floor, a + number(0.5)), rate = slope(a);
      return rate.is(0) ? std::nullopt : std::optional(nearest - number(1) + ramp(a - nearest, rate));
    }
    case Op::table: {
      const std::vector<Table::Jump> jumps = node.table->jumps();
      const Term rate = jumps.empty() ? number(0) : slope(a);
      if (rate.is(0)) return {};
      for (const Table::Jump& jump : jumps) {
        const Term place = number(jump.argument);
        sharp = sharp + number(jump.rise) * (ramp(a - place, rate) - apply(Op::less_equal, place, a));
      }
      return sharp;
    }
    default: return {};
    }
  }

  const Graph& graph_;
  Variable variable_;
  double width_;
  Builder builder_;
  std::vector<Term> terms_, sharp_;  ///< for each node: with ramps, and with its own comparisons as steps
  std::vector<bool> is_share_, changed_;
};

}  // namespace

std::optional<Graph> smoothed(const Graph& graph, Variable variable, double width)
{
  if (!(graph.back().variables & only(variable))) return {};
  return Smoother(graph, variable, width).run();
}

}  // namespace calor::formula
