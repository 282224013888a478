// Each part is taken apart by a structured binding, so a new member does not compile until it has been placed here.
#include "problem/formulas.hpp"

namespace calor {
namespace {

/// `Visit` takes a formula, which is const if the problem is.
template <class Visit>
class FormulaWalk {
public:
  FormulaWalk(Roles roles, const Visit& visit) : roles_(roles), visit_(visit) {}

  void through(auto& problem)
  {
    auto& [analysis, grid, boundaries, order, closure, background, source, derive_source, initial, exact, kelvin_offset,
           faces, regions, nodes, links, probes, switches, stop_when, effective_axes, sensitivity_keys, maps, tables,
           solver, plan, petsc_options, output, parameters, with_parameters, options] = problem;
    const Bounds domain = extent_ = bounding_box(grid);
    material(background);
    given(source, heat_role);
    maybe(initial, initial_role);
    maybe(exact, exact_role);
    for (int face = 0; face < std::ssize(faces); ++face) {
      extent_ = extent_of_face(grid, face);
      surface(faces[face], held_face_role);
    }
    for (auto& one : regions) region(one, domain);

    extent_ = {};
    for (int n = 0; n < std::ssize(nodes); ++n) {
      auto& [name, capacity, power, start, temperature] = nodes[n];
      maybe(power, node_power_role, n);
      maybe(start, initial_role, n);
      maybe(temperature, held_role, n);
    }
    for (auto& [name, ends, conductance] : links) given(conductance, link_role);
    for (auto& [name, on, off, start] : switches) {
      given(on, condition_role);
      given(off, condition_role);
    }
    maybe(stop_when, condition_role);
  }

private:
  void given(auto& formula, Role role, std::optional<int> node = {})
  {
    if (role & roles_) visit_(formula, FormulaUse{role, slot_, extent_, node});
    ++slot_;
  }

  void maybe(auto& formula, Role role, std::optional<int> node = {})
  {
    if (formula) given(*formula, role, node);
    else ++slot_;
  }

  void material(auto& one)
  {
    auto& [conductivity, cross_conductivity, density, specific_heat, latent_heat, melting_range] = one;
    for (auto& component : conductivity) given(component, conductivity_role);
    for (auto& component : cross_conductivity) given(component, cross_conductivity_role);
    given(density, capacity_role);
    given(specific_heat, capacity_role);
  }

  void surface(auto& one, Role held)
  {
    auto& [flux, htc, ambient, emissivity, temperature, node] = one;
    maybe(flux, heat_role, node);
    maybe(htc, htc_role, node);
    maybe(emissivity, emissivity_role, node);
    if (node) return (void)(slot_ += 2);
    maybe(ambient, ambient_role);
    maybe(temperature, held);
  }

  void region(auto& one, const Bounds& domain)
  {
    auto& [name, box, where, triangles, outside, spacing, own, has_own_material, source, flux, power, temperature,
           is_void, exposed, contact_resistance, initial] = one;
    extent_ = domain;
    if (!is_void) material(own);
    maybe(where, shape_role);
    if (box && !outside) extent_ = *box;
    for (auto* heat : {&source, &flux, &power}) maybe(*heat, heat_role);
    maybe(temperature, held_role);
    maybe(contact_resistance, contact_role);
    maybe(initial, initial_role);
    surface(exposed, held_role);
  }

  Roles roles_;
  const Visit& visit_;
  int slot_ = 0;
  Bounds extent_{};
};

}  // namespace

void for_each_formula(const Problem& problem, Roles roles,
                      const std::function<void(const Expression&, const FormulaUse&)>& visit)
{
  FormulaWalk(roles, visit).through(problem);
}

std::vector<Expression> formulas_of(const Problem& problem, Roles roles)
{
  std::vector<Expression> formulas;
  for_each_formula(problem, roles, [&](const Expression& formula, const FormulaUse&) { formulas.push_back(formula); });
  return formulas;
}

Problem with_formulas_changed(Problem problem, Roles roles, const std::function<Expression(const Expression&)>& change)
{
  const auto visit = [&](Expression& formula, const FormulaUse&) { formula = change(formula); };
  FormulaWalk(roles, visit).through(problem);
  return problem;
}

bool formulas_agree(const Problem& a, const Problem& b, Roles roles)
{
  const auto placed = [&](const Problem& problem) {
    std::vector<std::pair<int, Expression>> formulas;
    for_each_formula(problem, roles, [&](const Expression& formula, const FormulaUse& use) {
      formulas.emplace_back(use.slot, formula);
    });
    return formulas;
  };
  return placed(a) == placed(b);
}

}  // namespace calor
