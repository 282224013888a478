#include "operator/conduction.hpp"

namespace calor {
namespace {

/// As Geometry::add_conductances() in 3D, in one pass. Opposite cells are added first, so that rows which mirror each
/// other on a graded grid have the same bits, and are stored once.
void write_conductances(const Metric& metric, const RowTable<double>& conductivity, int component, const Index& first,
                        int length, const Index& offset, int order, double* line)
{
  const int axis = axis_of(offset), side = offset[axis] > 0;
  std::array<const double*, 4> k{}, along_x{};
  std::array<double, 4> area{};
  int n = 0;
  all_corners.with(axis, side, side + 1).for_each([&](const Corner& corner) {
    const auto factors = [&](int other) {
      return other == axis ? metric.links(axis, first[axis], offset[axis], order)
                           : metric.shares(other, first[other], corner[other]);
    };
    const Index cell = cell_at(first, corner);
    k[n] = conductivity.line(cell[1], cell[2], component, cell[0]);
    along_x[n] = factors(0);
    area[n++] = *factors(1) * *factors(2);
  });
#pragma omp simd
  for (int i = 0; i < length; ++i) {
    const auto part = [&](int cell) { return k[cell][i] * along_x[cell][i] * area[cell]; };
    line[i] = (part(0) + part(3)) + (part(1) + part(2));
  }
}

}  // namespace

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

Stencil<double> Conduction::conductances(int order, const Instant& when, const Ghosted& temperature) const
{
  if (further_.stands_alone()) return further_.added_to(nullptr, LinkTerms::conductances, when, temperature);
  Stencil<double> whole = of_whole_cells(order, when, temperature);
  return further_.empty() ? std::move(whole) : further_.added_to(&whole, LinkTerms::conductances, when, temperature);
}

Stencil<double> Conduction::of_whole_cells(int order, const Instant& when, const Ghosted& temperature) const
{
  if (nonlinear_) return nonlinear_->conductances(when, temperature);
  const Grid& grid = geometry_.grid();
  const std::vector<Index> links = geometry_.link_offsets(order);
  // Axes with the same formulas share their values.
  std::vector<std::vector<Expression>> distinct;
  std::array<int, 3> component{};
  for (std::size_t axis = 0; axis < conductivities_.size(); ++axis) {
    component[axis] = int(std::ranges::find(distinct, conductivities_[axis]) - distinct.begin());
    if (component[axis] == int(distinct.size())) distinct.push_back(conductivities_[axis]);
  }
  const RowTable<double> table = geometry_.tabulate(distinct, when);
  const auto describe = [&](int j, int k, RowKey& key) { geometry_.describe_around(j, k, table, key); };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    for (std::size_t n = 0; n < links.size(); ++n) {
      if (!lines[n]) continue;
      const int which = component[axis_of(links[n])];
      const auto conductivity = [&](const Index& cell) { return table.line(cell[1], cell[2], which, cell[0]); };
      if (grid.dimension() < 3) geometry_.add_conductances(j, k, links[n], order, conductivity, lines[n]);
      else
        write_conductances(geometry_.metric(), table, which, {grid.owned().low[0], j, k}, grid.owned().extent(0),
                           links[n], order, lines[n]);
    }
  };
  return symmetric_stencil<double>(grid.partition(), links, describe, fill);
}

Stencil<double> Conduction::jacobian(const Stencil<double>& conductances, const Instant& when,
                                     const Ghosted& temperature) const
{
  if (!nonlinear_) return further_.added_to(&conductances, LinkTerms::derivative, when, temperature);
  Stencil<double> whole = nonlinear_->jacobian(conductances, when, temperature);
  return further_.empty() ? std::move(whole) : further_.added_to(&whole, LinkTerms::derivative, when, temperature);
}

void Conduction::limit_step(const double* temperature, double* step) const
{
  if (nonlinear_) nonlinear_->limit_step(temperature, step);
}

}  // namespace calor
