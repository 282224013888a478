#include "operator/quadrature/profile.hpp"

#include <algorithm>

#include "formula/graph.hpp"
#include "formula/table.hpp"

namespace calor {
namespace {

/// Multiplies a formula out, as far as that parts position from what else it depends on.
class Separator {
public:
  struct Product {
    formula::Term amplitude, profile;
  };
  using Sum = std::vector<Product>;

  explicit Separator(const formula::Graph& graph) : graph_(graph), terms_(builder_.insert(graph))
  {
    for (const formula::Node& node : graph)
      reads_field_.push_back(node.map || node.variables & of_state ||
                             std::ranges::any_of(node.operands, [&](int n) { return n >= 0 && reads_field_[n]; }));
  }

  [[nodiscard]] Expression finish(formula::Term term) const { return Expression(builder_.finish(term)); }

  Sum expand(int index)
  {
    using formula::Op;
    const formula::Node& node = graph_[index];
    const auto [first, second, third] = node.operands;
    const formula::Term one = builder_.constant(1), whole = terms_[index];
    const auto has_position = [&](int n) { return (graph_[n].variables & of_position) != 0; };
    if (!has_position(index)) return {{whole, one}};
    if (!reads_field_[index] && !(node.variables & only(Variable::t))) return {{one, whole}};

    Sum sum;
    // A sum of two profiles stays whole, since they may all but cancel.
    const bool is_sum = node.op == Op::add || node.op == Op::subtract;
    if (is_sum && (reads_field_[index] || !has_position(first) || !has_position(second)))
      sum = joined(expand(first), times(expand(second), {{node.op == Op::add ? one : -one, one}}));
    else if (node.op == Op::negate) sum = times(expand(first), {{-one, one}});
    else if (node.op == Op::multiply) sum = times(expand(first), expand(second));
    else if (node.op == Op::divide && (!has_position(second) || reads_field_[second]))
      sum = times(expand(first), {{one / terms_[second], one}});
    else if (node.op == Op::divide) sum = times(expand(first), {{one, one / terms_[second]}});
    else if (node.op == Op::select && (!has_position(first) || reads_field_[index]))
      sum = expand_choice(first, second, third);
    if (!sum.empty() && sum.size() <= 32) return sum;
    return {reads_field_[index] ? Product{whole, one} : Product{one, whole}};
  }

private:
  /// A branch may have no value where it is not taken, so the condition stays around the part that it can guard.
  Sum expand_choice(int condition, int yes, int no)
  {
    const bool guards_profile = graph_[condition].variables & of_position && !reads_field_[condition];
    const formula::Term zero = builder_.constant(0);
    Sum taken = expand(yes), left = expand(no);
    const auto part = guards_profile ? &Product::profile : &Product::amplitude;
    for (Product& product : taken) product.*part = select(terms_[condition], product.*part, zero);
    for (Product& product : left) product.*part = select(terms_[condition], zero, product.*part);
    return joined(taken, left);
  }

  static Sum joined(Sum a, const Sum& b)
  {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }

  static Sum times(const Sum& a, const Sum& b)
  {
    Sum products;
    for (const Product& left : a)
      for (const Product& right : b)
        products.push_back({left.amplitude * right.amplitude, left.profile * right.profile});
    return products;
  }

  const formula::Graph& graph_;
  formula::Builder builder_;
  std::vector<formula::Term> terms_;
  std::vector<bool> reads_field_;
};

}  // namespace

std::vector<SeparatedTerm> separate(const Expression& density)
{
  if (!density.depends_on_position()) return {};
  Separator separator(density.graph());
  std::vector<SeparatedTerm> terms;
  for (const Separator::Product& product : separator.expand(int(density.graph().size()) - 1)) {
    const SeparatedTerm term{separator.finish(product.amplitude).labelled(density.label()),
                             separator.finish(product.profile)};
    if (term.profile.depends_on_position() && !term.amplitude.is_zero()) terms.push_back(term);
  }
  return terms;
}

Profile::Profile(const Expression& formula) : formula_(formula)
{
  using formula::Op;
  for (int axis = 0; axis < 3; ++axis) {
    if (!formula.depends_on(Variable(axis))) continue;
    axes_.push_back(axis);
    slopes_[axis] = formula.derivative(Variable(axis));
    curvatures_[axis] = slopes_[axis].derivative(Variable(axis));
    may_jump_ = may_jump_ || formula.jumps_with(Variable(axis));
  }
  formula::Builder builder;
  const formula::Graph& graph = formula.graph();
  const std::vector<formula::Term> terms = builder.insert(graph);
  for (std::size_t n = 0; n < graph.size(); ++n) {
    const formula::Node& node = graph[n];
    const bool is_edge = node.op == Op::less || node.op == Op::less_equal || node.op == Op::floor || node.table;
    if (is_edge && node.variables & of_position)
      edges_.push_back({Expression(builder.finish(terms[node.table ? node.operands[0] : n])), node.table});
  }
}

double Profile::variation(const Ranges& box) const { return length_of(formula_.bounds(box)); }

bool Profile::is_smooth(const Ranges& box) const
{
  return std::ranges::all_of(edges_, [&](const Edge& edge) {
    const auto [low, high] = edge.formula.bounds(box);
    return high <= (edge.table ? edge.table->piece_around(low).high : low);
  });
}

}  // namespace calor
