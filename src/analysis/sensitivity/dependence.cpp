#include "analysis/sensitivity/dependence.hpp"

#include <cmath>
#include <set>

#include "formula/graph.hpp"
#include "geometry/geometry.hpp"

namespace calor {
namespace {

/// It stands in for a map's pixels; 0 or 1 could hide a parameter in a product or a power.
constexpr double typical_pixel = 0.75;
/// Enough to meet most pieces of a formula, and cheap beside a solve.
constexpr std::size_t formula_samples = 256;
/// Only the few samples nearest to a contour say how it moves.
constexpr std::size_t contour_samples = 8;
/// Over narrow sides a smooth input's second difference is far below this part of its first, or is noise of its size.
constexpr double kink_bend = 0.02, kink_noise = 1e-9;
/// A second difference below these parts of the first and of the size is rounding, so the input is linear.
constexpr double linear_bend = 1e-8, linear_noise = 1e-15;

/// Numbers of one kind and unit.
using Samples = std::vector<double>;

/// At the points of a low-discrepancy sequence; 0 where the formula has no value.
Samples sample(const Expression& formula, const Bounds& domain, const RunRanges& ranges)
{
  if (formula.reads_map()) {  // a rank has only its own pixels
    formula::Builder builder;
    std::vector<formula::Term> terms;
    for (const formula::Node& node : formula.graph())
      terms.push_back(node.map ? builder.constant(typical_pixel) : builder.copy(node, terms));
    return sample(Expression(builder.finish(terms.back())), domain, ranges);
  }
  if (const std::vector<int> switches = formula.switches(); !switches.empty())
    return sample(formula.with_switches(std::vector<double>(std::ranges::max(switches) + 1, 1).data()), domain, ranges);
  if (formula.depends_on(
          Variable::sensor))  // each a little apart from T and the others, so that no difference vanishes
    return sample(
        formula.substitute_sensor(formula.sensors()[0], Expression::of(Variable::T) + 1.0 / (formula.sensors()[0] + 1)),
        domain, ranges);
  const std::size_t count = formula.is_constant() ? 1 : formula_samples;
  const std::array<Interval, 5> spans{domain[0], domain[1], domain[2], ranges.times, ranges.temperatures};
  constexpr std::array<double, 5> primes{2, 3, 5, 7, 11};
  Samples values(count);
  for (std::size_t n = 0; n < count; ++n) {
    const auto at = [&](int variable) {
      const double fraction = std::fmod(double(n + 1) * std::sqrt(primes[variable]), 1);
      return Column{nullptr, std::lerp(spans[variable].low, spans[variable].high, fraction)};
    };
    formula.try_evaluate({1, {at(0), at(1), at(2)}, at(3).uniform, at(4)}, &values[n]);
    if (!std::isfinite(values[n])) values[n] = 0;
  }
  return values;
}

std::vector<Samples> scalar_inputs(const Problem& problem)
{
  Samples places;
  const auto add_box = [&](const Bounds& box) {
    for (const Interval& range : box) places.insert(places.end(), {range.low, range.high});
  };
  for (int axis = 0; axis < problem.grid.dimension; ++axis)
    places.push_back(problem.grid.domain[axis].high - problem.grid.domain[axis].low);
  for (const Probe& probe : problem.probes) places.insert(places.end(), probe.position.begin(), probe.position.end());
  for (const Region& region : problem.regions) {
    if (region.box) add_box(*region.box);
    if (region.triangles) add_box(region.triangles->bounds);
  }
  std::vector<Samples> inputs{places};
  for (const Material* material : materials_of(problem)) {
    if (!material) continue;
    inputs.push_back({material->latent_heat});
    inputs.push_back({material->melting_range.low, material->melting_range.high});
  }
  for (const LumpedNode& node : problem.nodes) inputs.push_back({node.capacity});
  return inputs;
}

std::vector<Expression> with_conditions(const Problem& problem)
{
  std::vector<Expression> formulas = formulas_of(problem, value_roles);
  for (const Region& region : problem.regions)
    if (region.where) formulas.push_back(region.where->margin());
  return formulas;
}

/// For each of `problems`, its scalars, and samples of the formulas that are not the same in all.
std::vector<std::vector<Samples>> changing_inputs(const std::vector<const Problem*>& problems, const RunRanges& ranges)
{
  std::vector<std::vector<Expression>> formulas;
  std::vector<std::vector<Samples>> inputs;
  for (const Problem* problem : problems) {
    formulas.push_back(with_conditions(*problem));
    inputs.push_back(scalar_inputs(*problem));
  }
  for (std::size_t n = 0; n < formulas[0].size(); ++n) {
    if (std::ranges::all_of(formulas, [&](const auto& all) { return all[n] == formulas[0][n]; })) continue;
    for (std::size_t one = 0; one < problems.size(); ++one)
      inputs[one].push_back(sample(formulas[one][n], problems[0]->grid.domain, ranges));
  }
  return inputs;
}

/// A constant has one sample, which stands for all.
double nth(const Samples& samples, std::size_t n) { return samples[std::min(n, samples.size() - 1)]; }

/// The change of a margin over its gradient, at the samples that are nearest to its zeros.
double travel_of_contour(const Expression& from, const Expression& to, const Bounds& domain)
{
  const auto at_samples = [&](const Expression& formula) { return sample(formula, domain, {}); };
  const Samples before = at_samples(from), after = at_samples(to), along_x = at_samples(from.derivative(Variable::x)),
                along_y = at_samples(from.derivative(Variable::y)), along_z = at_samples(from.derivative(Variable::z));
  std::vector<std::pair<double, double>> travels;  // after their distances
  for (std::size_t n = 0; n < before.size(); ++n) {
    const double slope = std::hypot(nth(along_x, n), nth(along_y, n), nth(along_z, n));
    if (slope > 0 && before[n] != nth(after, n))
      travels.emplace_back(std::abs(before[n]) / slope, std::abs(nth(after, n) - before[n]) / slope);
  }
  std::ranges::sort(travels);
  travels.resize(std::min(travels.size(), contour_samples));
  return travels.empty() ? 0 : std::ranges::max(travels, {}, &std::pair<double, double>::second).second;
}

/// The variables in which a jump of the formula has another place in `to` than in `from`.
Variables moving_jumps(const Expression& from, const Expression& to)
{
  using formula::Op;
  formula::Builder builder;
  std::set<int> unchanged;
  for (const formula::Term& term : builder.insert(from.graph())) unchanged.insert(term.index);
  Variables variables = 0;
  for (const formula::Term& term : builder.insert(to.graph())) {
    const Op op = builder[term].op;
    if (unchanged.contains(term.index) ||
        !std::ranges::count(std::array{Op::less, Op::less_equal, Op::equal, Op::floor, Op::table}, op))
      continue;
    const Expression part(builder.finish(term));
    for (const Variable variable : {Variable::x, Variable::y, Variable::z, Variable::t, Variable::T})
      if (part.jumps_with(variable) && to.jumps_with(variable)) variables |= part.variables();
  }
  return variables;
}

bool moves_flat_region(const Problem& from, const Problem& to)
{
  for (std::size_t n = 0; n < from.regions.size(); ++n) {
    const std::optional<Bounds>&before = from.regions[n].box, &after = to.regions[n].box;
    for (int axis = 0; before && after && axis < from.grid.dimension; ++axis)
      if (const Interval a = (*before)[axis], b = (*after)[axis]; (a.low == a.high || b.low == b.high) && a != b)
        return true;
  }
  return false;
}

bool moves_grid(const Problem& from, const Problem& to)
{
  for (int axis = 0; axis < from.grid.dimension; ++axis)
    if (from.grid != to.grid || make_axis(from, axis).coordinates != make_axis(to, axis).coordinates) return true;
  return false;
}

}  // namespace

double relative_change(const Problem& from, const Problem& to, const RunRanges& ranges)
{
  const std::vector<std::vector<Samples>> inputs = changing_inputs({&from, &to}, ranges);
  double largest = 0;
  for (std::size_t input = 0; input < inputs[0].size(); ++input) {
    const Samples &before = inputs[0][input], &after = inputs[1][input];
    double size = 0, change = 0;
    for (std::size_t n = 0; n < std::max(before.size(), after.size()); ++n) {
      size = std::max(size, std::abs(nth(before, n)));
      change = std::max(change, std::abs(nth(after, n) - nth(before, n)));
    }
    if (size > 0) largest = std::max(largest, change / size);
  }
  return largest;
}

Curvature curvature_of(const Problem& low, const Problem& middle, const Problem& high, const RunRanges& ranges)
{
  const std::vector<std::vector<Samples>> inputs = changing_inputs({&low, &middle, &high}, ranges);
  Curvature worst = Curvature::none;
  for (std::size_t input = 0; input < inputs[0].size(); ++input) {
    const Samples &below = inputs[0][input], &at = inputs[1][input], &above = inputs[2][input];
    double size = 0, first = 0, second = 0;
    for (std::size_t n = 0; n < std::max({below.size(), at.size(), above.size()}); ++n) {
      size += std::abs(nth(at, n));
      first += std::abs(nth(above, n) - nth(below, n));
      second += std::abs(nth(above, n) - 2 * nth(at, n) + nth(below, n));
    }
    if (second > kink_bend * first + kink_noise * size) return Curvature::kink;
    if (second > linear_bend * first + linear_noise * size) worst = Curvature::smooth;
  }
  return worst;
}

bool moves_shapes(const Problem& from, const Problem& to)
{
  const auto shape = [](const Region& one) { return std::tie(one.box, one.where, one.triangles); };
  return !std::ranges::equal(from.regions, to.regions, {}, shape, shape);
}

bool moves_boxes_alone(const Problem& from, const Problem& to)
{
  return std::ranges::equal(from.regions, to.regions, [](const Region& a, const Region& b) {
    return a.where == b.where && a.triangles == b.triangles && (a.box == b.box || !(a.where || a.triangles));
  });
}

double travel_of_surfaces(const Problem& from, const Problem& to)
{
  double travel = 0;
  const auto compare = [&](const Bounds& a, const Bounds& b) {
    for (int axis = 0; axis < 3; ++axis)
      travel = std::max({travel, std::abs(a[axis].low - b[axis].low), std::abs(a[axis].high - b[axis].high)});
  };
  for (std::size_t n = 0; n < from.regions.size(); ++n) {
    const Region &a = from.regions[n], &b = to.regions[n];
    if (a.box && b.box) compare(*a.box, *b.box);
    if (a.triangles && b.triangles) compare(a.triangles->bounds, b.triangles->bounds);
    if (a.where && b.where && a.where != b.where)
      travel = std::max(travel, travel_of_contour(a.where->margin(), b.where->margin(), from.grid.domain));
  }
  return travel;
}

bool moves_probes(const Problem& from, const Problem& to)
{
  return !std::ranges::equal(from.probes, to.probes, {}, &Probe::position, &Probe::position);
}

std::optional<std::string> why_not_smooth(const Problem& from, const Problem& to)
{
  if (moves_grid(from, to)) return "it moves the grid";
  if (from.petsc_options != to.petsc_options) return "it sets an option of PETSc's, such as the end of the run";
  const auto stores = [](const LumpedNode& node) { return node.capacity > 0; };
  if (!std::ranges::equal(from.nodes, to.nodes, {}, stores, stores))
    return "it gives a capacity to a node that has none";
  if (moves_flat_region(from, to)) return "it moves a flat region, which lies on the nearest grid line";
  const std::vector<Expression> before = formulas_of(from, value_roles), after = formulas_of(to, value_roles);
  for (std::size_t n = 0; n < before.size(); ++n) {
    if (before[n] == after[n]) continue;
    const Variables moving = moving_jumps(before[n], after[n]);
    if (moving & of_position)
      return text("it moves a jump in ", after[n].label(),
                  ", which the grid sees only as it passes a point; a region's surface moves smoothly");
    if (moving == (only(Variable::t) | only(Variable::T))) return text("it moves a jump in ", after[n].label());
  }
  return {};
}

}  // namespace calor
