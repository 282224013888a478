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

StateTable constant_capacity(const Model& model)
{
  const Geometry& geometry = model.geometry();
  RowTable<double> at_nodes;
  collectively(model.grid().comm(), [&] {
    const auto formulas = formulas_of_position(model.problem());
    const RowTable<double> factors = geometry.tabulate(formulas, 0);
    const RowTable<double> whole = geometry.integrate(factors.derived(1, [&](auto factor, auto product) {
      for (int i = 0; i < factors.box().extent(0); ++i) product[0][i] = factor[0][i] * factor[1][i];
    }));
    at_nodes = geometry.with_cut_parts(whole, [&](const Index& cell, int material) {
      const Position centre = geometry.centre(cell);
      return formulas[0][material](centre) * formulas[1][material](centre);
    });
  });
  const Unknowns& unknowns = model.unknowns();
  StateTable capacity = unknowns.table(std::move(at_nodes), 0);
  Sparse lumped;
  for (const Tie& tie : model.held().ties()) lumped.emplace_back(tie.node, capacity[tie.node]);
  for (std::ptrdiff_t entry = unknowns.nodes(); entry < unknowns.size(); ++entry)
    lumped.emplace_back(entry, model.problem().nodes[unknowns.node_at(entry)].capacity);
  model.fold({&lumped});
  capacity.further = unknowns.further_part(lumped);
  return capacity;
}

void mix_tied_nodes(const Model& model, Vec temperature)
{
  if (model.held().tied_to().empty()) return;
  {
    const WriteView values(temperature);
    const Storage storage(model, values.data());
    const std::vector<double> lumped = model.sensors().read(values.data());
    Sparse heat;
    for (const Tie& tie : model.held().ties())
      heat.emplace_back(tie.node, -storage.stored_at(tie.node, lumped[tie.lumped]));
    model.fold({&heat});
    for (const auto& [entry, given] : heat) values[entry] = storage.temperature_with(entry, given, values[entry]);
  }
  model.tie(temperature);
}

Storage::Storage(const Model& model, const double* start) : model_(model), geometry_(model.geometry()), start_(start)
{
  if (model.traits().capacity_is_constant) {
    reference_ = constant_capacity(model);
    return;
  }
  MPI_Comm comm = model.grid().comm();
  collectively(comm, [&] {
    find_laws();
    divide_into_parts();
  });
  add_lumped_parts();
  collectively(comm, [&] {
    for (std::ptrdiff_t entry = 0; entry < model.unknowns().size(); ++entry) {
      start_enthalpy_.push_back(enthalpy(entry, start[entry]).integral);
      check_laws(entry, start[entry]);
    }
    reference_ = capacity(start, true);
  });
}

void Storage::find_laws()
{
  const std::vector<const Material*> materials = materials_of(model_.problem());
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
}

/// A lumped node's own capacity has the law of no material, which is constant.
void Storage::add_lumped_parts()
{
  const Unknowns& unknowns = model_.unknowns();
  std::vector<Sparse> weights(2 * laws_.size());  // of each law, the sensible and the latent ones
  for (const Tie& tie : model_.held().ties())
    for (const Part& part : parts_of(tie.node)) {
      weights[2 * (part.law - laws_.data())].emplace_back(tie.node, part.sensible_weight);
      weights[2 * (part.law - laws_.data()) + 1].emplace_back(tie.node, part.latent_weight);
    }
  std::vector<Sparse*> all(weights.size());
  std::ranges::transform(weights, all.begin(), [](Sparse& one) { return &one; });
  model_.fold(all);
  for (std::ptrdiff_t entry = unknowns.nodes(); entry < unknowns.size(); ++entry) {
    parts_.push_back({&laws_[no_material], model_.problem().nodes[unknowns.node_at(entry)].capacity, 0});
    for (std::size_t law = 0; law < laws_.size(); ++law)
      for (std::size_t n = 0; n < weights[2 * law].size(); ++n)
        if (weights[2 * law][n].first == entry)
          parts_.push_back({&laws_[law], weights[2 * law][n].second, weights[2 * law + 1][n].second});
    first_part_.push_back(parts_.size());
  }
}

void Storage::divide_into_parts()
{
  const auto formulas = formulas_of_position(model_.problem());
  const RowTable<double> factors = geometry_.tabulate(formulas, 0);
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
    const Box& box = geometry_.grid().owned();
    const Position position = node < box.size() ? geometry_.grid().position(box.index(node)) : Position{};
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

double Storage::temperature_with(std::ptrdiff_t entry, double heat, double guess) const
{
  return is_linear() ? start_[entry] + heat / reference_[entry]
                     : temperature_of(entry, start_enthalpy_[entry] + heat, guess);
}

void Storage::find_temperatures(const double* levels, double* temperature) const
{
  model_.unknowns().for_sections([&](const Section& section) {
    const double *is_free = model_.free_mask().along(section), *reference = reference_.along(section);
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry) {
      if (is_free[i] == 0 || reference[i] == 0) continue;
      const double found = temperature_with(entry, reference[i] * (levels[entry] - start_[entry]), temperature[entry]);
      if (!std::isfinite(found)) throw not_converged("the temperature is no longer finite");
      check_laws(entry, found);
      temperature[entry] = found;
    }
  });
}

StateTable Storage::capacity(const double* temperature, bool sensible) const
{
  if (is_linear()) return reference_;
  const auto fill = [&](const Section& section, double* line) {
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
      line[i] = enthalpy(entry, temperature[entry], sensible).slope;
  };
  return model_.unknowns().tabulate([](int j, int k, RowKey& key) { key = {j, k}; }, fill);
}

double Storage::capacity_at(std::ptrdiff_t node, double temperature) const
{
  return is_linear() ? reference_[node] : enthalpy(node, temperature).slope;
}

double Storage::stored_at(std::ptrdiff_t entry, double temperature) const
{
  return is_linear() ? reference_[entry] * (temperature - start_[entry])
                     : enthalpy(entry, temperature).integral - start_enthalpy_[entry];
}

void Storage::stored(const Section& section, const double* temperature, double* energy) const
{
  const double* reference = reference_.along(section);
  for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
    energy[i] =
        is_linear() ? reference[i] * (temperature[entry] - start_[entry]) : stored_at(entry, temperature[entry]);
  const std::vector<Tie>& ties = model_.held().ties();
  for (auto tie = std::ranges::lower_bound(ties, section.first, {}, &Tie::node);
       tie != ties.end() && tie->node < section.first + section.length; ++tie)
    energy[tie->node - section.first] = 0;
}

}  // namespace calor
