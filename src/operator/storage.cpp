#include "operator/storage.hpp"

#include <cmath>
#include <limits>

namespace calor {
namespace {

bool follows_temperature(const Expression& formula) { return formula.depends_on(Variable::T); }

/// The density and the specific heat of each material, with 1 for those that depend on T.
std::vector<std::vector<Expression>> formulas_of_position(const Problem& problem)
{
  const std::vector<const Material*> materials = materials_of(problem);
  std::vector<std::vector<Expression>> formulas(2, std::vector<Expression>(materials.size()));
  for (std::size_t material = 0; material < materials.size(); ++material)
    for (int n = 0; materials[material] && n < 2; ++n) {
      const Expression& formula = n ? materials[material]->specific_heat : materials[material]->density;
      if (follows_temperature(formula) && formula.depends_on_position())
        throw bad_input(formula.label(),
                        " may depend on T or on position, but not on both: use regions, or give one "
                        "factor to the density and the other to the specific heat");
      formulas[n][material] = follows_temperature(formula) ? 1.0 : formula;
    }
  return formulas;
}

}  // namespace

bool has_latent_heat(const Problem& problem)
{
  return any_material(problem, [](const Material& material) { return material.latent_heat != 0; });
}

bool has_constant_capacity(const Problem& problem)
{
  return !any_material(problem, [](const Material& material) {
    return follows_temperature(material.density) || follows_temperature(material.specific_heat) ||
           material.latent_heat != 0;
  });
}

RowTable<double> constant_capacity(const Model& model)
{
  const RowTable<double> factors = model.geometry().tabulate(formulas_of_position(model.problem()), 0);
  const RowTable<double> whole = model.geometry().integrate(factors.derived(1, [&](auto factor, auto product) {
    for (int i = 0; i < factors.box().extent(0); ++i) product[0][i] = factor[0][i] * factor[1][i];
  }));
  const auto formulas = formulas_of_position(model.problem());
  return model.geometry().with_cut_parts(whole, [&](const Index& cell, int material) {
    const Position centre = model.geometry().centre(cell);
    return formulas[0][material](centre) * formulas[1][material](centre);
  });
}

Storage::Storage(const Model& model, const double* start) : geometry_(model.geometry()), start_(start)
{
  if (has_constant_capacity(model.problem())) {
    reference_ = constant_capacity(model);
    return;
  }
  const std::vector<const Material*> materials = materials_of(model.problem());
  laws_.resize(materials.size());
  for (int material = 0; material < geometry_.material_count(); ++material) {
    const Material* given = materials[material];
    if (!given) continue;
    Law& law = laws_[material];
    law.density = follows_temperature(given->density) ? given->density : 1.0;
    law.specific_heat = follows_temperature(given->specific_heat) ? given->specific_heat : 1.0;
    law.latent_heat = given->latent_heat;
    law.melting_range = given->melting_range;
    if (const Expression product = law.density * law.specific_heat; follows_temperature(product))
      law.sensible = std::make_unique<Integral>(product.labelled(product.label(), Range::positive));
    if (follows_temperature(law.density)) law.mass = std::make_unique<Integral>(law.density);
  }
  divide_into_parts(model);
  for (std::ptrdiff_t node = 0; node < geometry_.grid().owned().size(); ++node) {
    start_enthalpy_.push_back(enthalpy(node, start[node]).integral);
    check_laws(node, start[node]);
  }
  reference_ = capacity(start, true);
}

void Storage::divide_into_parts(const Model& model)
{
  const RowTable<double> factors = model.geometry().tabulate(formulas_of_position(model.problem()), 0);
  const auto formulas = formulas_of_position(model.problem());
  struct CutPart {
    std::ptrdiff_t node;
    int material;
    double mass, specific_heat;
  };
  std::vector<CutPart> cut_parts;
  geometry_.for_cut_parts([&](std::ptrdiff_t node, const Index& cell, int material, double volume) {
    const Position centre = geometry_.centre(cell);
    cut_parts.push_back({node, material, volume * formulas[0][material](centre), formulas[1][material](centre)});
  });
  std::ranges::stable_sort(cut_parts, {}, &CutPart::node);

  const auto add = [&](int material, double mass, double specific_heat) {
    const Law* law = &laws_[material];
    auto part = std::ranges::find(parts_.begin() + std::ptrdiff_t(first_part_.back()), parts_.end(), law, &Part::law);
    if (part == parts_.end()) part = parts_.insert(part, {law, 0, 0});
    part->latent_weight += mass;
    part->sensible_weight += mass * specific_heat;
  };
  const Metric& metric = geometry_.metric();
  auto next = cut_parts.begin();
  geometry_.grid().owned().for_each([&](const Index& node) {
    first_part_.push_back(parts_.size());
    metric.corners().for_each([&](const Corner& corner) {
      const Index cell = cell_at(node, corner);
      if (geometry_.is_solid(cell))
        add(geometry_.materials().at(cell),
            factors.at(cell, 0) * metric.share(0, node[0], corner[0]) * metric.cross_section(node[1], node[2], corner),
            factors.at(cell, 1));
    });
    for (; next != cut_parts.end() && next->node == geometry_.grid().owned().offset(node); ++next)
      add(next->material, next->mass, next->specific_heat);
  });
  first_part_.push_back(parts_.size());
}

Integral::Value Storage::enthalpy(std::ptrdiff_t node, double temperature, bool sensible) const
{
  const auto integrate = [](Integral* integral, double to) {
    return integral ? (*integral)(to) : Integral::Value{to, 1};
  };
  Integral::Value sum;
  for (const Part& part : parts_of(node)) {
    const Law& law = *part.law;
    const Integral::Value heat = integrate(law.sensible.get(), temperature);
    sum.integral += part.sensible_weight * heat.integral;
    sum.slope += part.sensible_weight * heat.slope;
    const auto [solidus, liquidus] = law.melting_range;
    if (sensible || law.latent_heat == 0 || temperature <= solidus) continue;
    const double rate = part.latent_weight * law.latent_heat / (liquidus - solidus);
    const Integral::Value mass = integrate(law.mass.get(), std::min(temperature, liquidus));
    sum.integral += rate * (mass.integral - integrate(law.mass.get(), solidus).integral);
    if (temperature < liquidus) sum.slope += rate * mass.slope;
  }
  return sum;
}

void Storage::check_laws(std::ptrdiff_t node, double temperature) const
{
  for (const Part& part : parts_of(node)) {
    if (!part.law->sensible || part.law->sensible->covers(temperature)) continue;
    const Position position = geometry_.grid().position(geometry_.grid().owned().index(node));
    for (const Expression& formula : {part.law->density, part.law->specific_heat})
      (void)formula(position, 0, temperature);
    throw bad_input(part.law->specific_heat.label(),
                    ": the heat capacity is not positive all the way to T = ", temperature);
  }
}

/// Newton's method, kept inside a bracket because the slope jumps at the melting range.
double Storage::temperature_of(std::ptrdiff_t node, double target, double guess) const
{
  double low = -std::numeric_limits<double>::infinity(), high = -low;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Integral::Value value = enthalpy(node, guess);
    const double next = guess + (target - value.integral) / value.slope;
    if (!(std::abs(next - guess) > 1e-12 * (std::abs(guess) + std::abs(target / value.slope) + 1e-3))) return next;
    (next > guess ? low : high) = guess;
    guess = next > low && next < high ? next : (low + high) / 2;
  }
  return guess;
}

void Storage::find_temperatures(const double* levels, const RowTable<double>& free, double* temperature) const
{
  const Box& box = geometry_.grid().owned();
  box.for_rows([&](int j, int k) {
    const double *is_free = free.row(j, k)[0], *reference = reference_.row(j, k)[0];
    for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node) {
      if (is_free[i] == 0) continue;
      const double target = start_enthalpy_[node] + reference[i] * (levels[node] - start_[node]);
      const double found = temperature_of(node, target, temperature[node]);
      if (!std::isfinite(found)) throw not_converged("the temperature is no longer finite");
      check_laws(node, found);
      temperature[node] = found;
    }
  });
}

RowTable<double> Storage::capacity(const double* temperature, bool sensible) const
{
  if (is_linear()) return reference_;
  const Box& box = geometry_.grid().owned();
  return {box, 1, [&](int j, int k, RowKey& key) { key.push_back(box.row_number(j, k)); },
          [&](int j, int k, RowTable<double>::Lines lines) {
            for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node)
              lines[0][i] = enthalpy(node, temperature[node], sensible).slope;
          }};
}

double Storage::capacity_at(std::ptrdiff_t node, double temperature) const
{
  return is_linear() ? reference_.at(reference_.box().index(node)) : enthalpy(node, temperature).slope;
}

void Storage::gained(int j, int k, const double* temperature, double* energy) const
{
  const Box& box = geometry_.grid().owned();
  const double* reference = reference_.row(j, k)[0];
  for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node)
    energy[i] = is_linear() ? reference[i] * (temperature[node] - start_[node])
                            : enthalpy(node, temperature[node]).integral - start_enthalpy_[node];
}

}  // namespace calor
