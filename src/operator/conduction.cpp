#include "operator/conduction.hpp"

namespace calor {

Conduction::Conduction(const Geometry& geometry, const Problem& problem)
    : further_(geometry, problem), geometry_(geometry)
{
  for (int axis = 0; axis < geometry.grid().dimension(); ++axis) {
    conductivities_.emplace_back();
    for (const Material* material : materials_of(problem))
      variables_ |= conductivities_.back().emplace_back(material ? material->conductivity[axis] : 0.0).variables();
  }
  if (depends_on(Variable::T) && !further_.stands_alone()) nonlinear_.emplace(geometry, conductivities_);
  variables_ |= further_.variables();
}

Stencil<double> Conduction::conductances(int order, double time, const Ghosted& temperature) const
{
  if (further_.stands_alone()) return further_.added_to(nullptr, LinkTerms::conductances, time, temperature);
  Stencil<double> whole = of_whole_cells(order, time, temperature);
  return further_.empty() ? std::move(whole) : further_.added_to(&whole, LinkTerms::conductances, time, temperature);
}

Stencil<double> Conduction::of_whole_cells(int order, double time, const Ghosted& temperature) const
{
  if (nonlinear_) return nonlinear_->conductances(time, temperature);
  const Grid& grid = geometry_.grid();
  const std::vector<Index> links = geometry_.link_offsets(order);
  // Axes with the same formulas share their values.
  std::vector<std::vector<Expression>> distinct;
  std::array<int, 3> component{};
  for (std::size_t axis = 0; axis < conductivities_.size(); ++axis) {
    component[axis] = int(std::ranges::find(distinct, conductivities_[axis]) - distinct.begin());
    if (component[axis] == int(distinct.size())) distinct.push_back(conductivities_[axis]);
  }
  const RowTable<double> table = geometry_.tabulate(distinct, time);
  const auto describe = [&](int j, int k, RowKey& key) { geometry_.describe_around(j, k, table, key); };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    for (std::size_t n = 0; n < links.size(); ++n) {
      const auto conductivity = [&table, which = component[axis_of(links[n])]](const Index& cell) {
        return table.line(cell[1], cell[2], which, cell[0]);
      };
      if (lines[n]) geometry_.add_conductances(j, k, links[n], order, conductivity, lines[n]);
    }
  };
  return symmetric_stencil<double>(grid.partition(), links, describe, fill);
}

Stencil<double> Conduction::jacobian(const Stencil<double>& conductances, double time, const Ghosted& temperature) const
{
  if (!nonlinear_) return further_.added_to(&conductances, LinkTerms::derivative, time, temperature);
  Stencil<double> whole = nonlinear_->jacobian(conductances, time, temperature);
  return further_.empty() ? std::move(whole) : further_.added_to(&whole, LinkTerms::derivative, time, temperature);
}

void Conduction::limit_step(const double* temperature, double* step) const
{
  if (nonlinear_) nonlinear_->limit_step(temperature, step);
}

}  // namespace calor
