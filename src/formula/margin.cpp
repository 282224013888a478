// A condition as a level set: a < b becomes b - a, "and" the least, "or" the most, and "not" the negative
// (Ricci, A constructive geometry for computer graphics, 1973).
#include "formula/graph.hpp"

namespace calor::formula {
namespace {

// As in the condition, the right side may be NaN where the left side decides.
Term both(Term a, Term b) { return apply(Op::least, a, b); }
Term either(Term a, Term b) { return -both(-a, -b); }

/// Of `condition ? yes : no`, from their margins. A constant margin always holds, or never.
Term margin_of_choice(Term condition, Term yes, Term no)
{
  if (yes.constant() && no.constant()) return yes.index == no.index ? yes : yes.is(1) ? condition : -condition;
  if (no.constant()) return no.is(1) ? either(-condition, yes) : both(condition, yes);
  if (yes.constant()) return yes.is(1) ? either(condition, no) : both(-condition, no);
  return either(both(condition, yes), both(-condition, no));
}

}  // namespace

Graph margin(const Graph& condition)
{
  Builder builder;
  const std::vector<Term> values = builder.insert(condition);
  const Term holds = builder.constant(1), fails = builder.constant(-1);
  std::vector<Term> margins;  // positive where the node is not 0
  std::vector<bool> counts;   // whether the node is a truth value, or a sum or product of them
  for (const Node& node : condition) {
    const int a = node.operands[0], b = node.operands[1], c = node.operands[2];
    Term result = select(values[margins.size()], holds, fails);
    bool is_count = node.op == Op::less || node.op == Op::less_equal || node.op == Op::equal;
    if (node.op == Op::less || node.op == Op::less_equal) {
      result = values[b] - values[a];
    } else if (node.op == Op::equal && (values[a].is(0) || values[b].is(0))) {
      result = -margins[values[b].is(0) ? a : b];
    } else if (node.op == Op::select) {
      result = margin_of_choice(margins[a], margins[b], margins[c]);
      is_count = counts[b] && counts[c];
    } else if (node.op == Op::multiply) {
      result = margin_of_choice(margins[a], margins[b], fails);
      if (values[a].constant()) result = margins[b];
      is_count = counts[a] && counts[b];
    } else if (node.op == Op::add && counts[a] && counts[b] && !values[a].constant()) {
      result = margin_of_choice(margins[a], holds, margins[b]);
      is_count = true;
    }
    counts.push_back(is_count || (node.op == Op::constant && node.value >= 0));
    margins.push_back(result);
  }
  return builder.finish(margins.back());
}

}  // namespace calor::formula
