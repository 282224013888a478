#include "operator/resistance.hpp"

#include <numeric>

namespace calor {

Resistances::Resistances(const Problem& problem) : laws_(material_of_region(problem.regions.size()))
{
  laws_[background_material].material = problem.material;
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    if (!region.is_void) laws_[material_of_region(n)] = {region.material, {}, region.contact_resistance.value_or(0.0)};
  }
  for (Laws& laws : laws_) {
    Variables own = 0;
    for (const Expression& k : laws.material.conductivity) own |= k.variables();
    for (const Expression& k : laws.material.conductivity)
      if (own & only(Variable::T)) laws.along.emplace_back(k);
    for (const Expression& k : laws.material.cross_conductivity) own |= k.variables();
    variables_ |= own | laws.contact.variables();
  }
}

double Resistances::conductivity(const Layer& layer, const Instant& when, double from, double to) const
{
  const Laws& laws = laws_[layer.material];
  const Position& n = layer.direction;
  Points point{.when = when, .temperature = {.uniform = (from + to) / 2}};
  for (int axis = 0; axis < 3; ++axis) point.position[axis].uniform = layer.centre[axis];
  double sum = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (n[axis] == 0) continue;
    double k = 0;
    if (laws.along.empty()) laws.material.conductivity[axis].evaluate(point, &k);
    else laws.along[axis].evaluate(LinkConductivity::Part::mean, point, &from, &to, &k);
    sum += n[axis] * n[axis] * k;
    for (int other = axis + 1; other < 3; ++other)
      if (n[other] != 0)
        sum += 2 * n[axis] * n[other] * laws.material.cross_conductivity[axis + other - 1](layer.centre, when);
  }
  return sum;
}

double Resistances::operator()(const Layer& layer, const Instant& when, double from, double to) const
{
  if (layer.length == 0) return 0;
  if (layer.is_contact) return layer.length * laws_[layer.material].contact(layer.centre, when, (from + to) / 2);
  return layer.length / conductivity(layer, when, from, to);
}

double Resistances::in_series(std::span<const Layer> layers, const Instant& when, double from, double to) const
{
  double total = 0;
  if (layers.size() == 1 || !(variables_ & only(Variable::T))) {
    for (const Layer& layer : layers) total += (*this)(layer, when, from, to);
    return total;
  }
  // A fixed number of rounds keeps the result a smooth function of the two temperatures.
  std::vector<double> each;
  for (const Layer& layer : layers) total += each.emplace_back((*this)(layer, when, from, to));
  for (int round = 0; round < 6 && total > 0; ++round) {
    double before = from;
    for (std::size_t n = 0; n < layers.size(); ++n) {
      const double after = before + (to - from) * each[n] / total;
      each[n] = (*this)(layers[n], when, before, after);
      before = after;
    }
    total = std::accumulate(each.begin(), each.end(), 0.0);
  }
  return total;
}

}  // namespace calor
