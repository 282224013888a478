#include "analysis/sensitivity/gradient_fields.hpp"

#include <cmath>

#include "analysis/sensitivity/variation.hpp"
#include "figures/fields.hpp"
#include "formula/graph.hpp"
#include "formula/table.hpp"
#include "operator/kernels/operator.hpp"
#include "petsc/mpi.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

/// The least of no conductivities is above this.
constexpr double no_conductivity = 1e300;
/// Of the least conductivity; it balances the error of a one-sided difference against rounding.
constexpr double conductivity_step = 1e-5;

/// Completes an adjoint at the held and the tied nodes. Where held faces meet, a link across one of them counts for
/// that one alone; `axis` is that of the links, or -1.
void extend_to_held_nodes(const Key& key, const Model& model, int axis, Vec adjoint)
{
  for (const WriteView values(adjoint); const PetscInt node : model.held().nodes()) values[node] = 0;
  model.tie(adjoint);
  const WriteView values(adjoint);
  std::vector<double> tied;
  for (const PetscInt node : model.held().nodes()) tied.push_back(values[node]);
  const Patch shares = held_shares(key, model);

  for (std::size_t n = 0; n < shares.size(); ++n) values[shares.nodes[n]] -= shares.weights[n];
  for (const Holder& holder : model.held().holders())
    if (key.kind == Key::Kind::heat_flow && holder.face >= 0 && holder.face / 2 == axis)
      for (std::size_t n = 0; n < holder.patch.size(); ++n)
        values[holder.patch.nodes[n]] = tied[holder.slots[n]] - double(holder.name == key.name());
}

/// Collective. Adds the halo to the cells that it mirrors, one axis after another, which takes the corners along.
std::vector<double> summed_over_ranks(const Grid& grid, Field<double>& sums)
{
  Index halo = grid.reach();
  for (int axis = 2; axis >= 0; --axis) {
    const int width = std::exchange(halo[axis], 0);
    if (!width || !grid.partition().is_split(axis)) continue;
    Courier<double> courier =
        sums.courier(halo_exchange(grid.partition(), grid.owned().grown(halo), axis, width), sums);
    courier.start(sums.data(), Courier<double>::Way::back);
    courier.finish(sums.data(), true);
  }
  const Box box = grid.owned_cells();
  std::vector<double> values;
  values.reserve(box.size());
  box.for_rows([&](int j, int k) { values.insert(values.end(), sums.row(j, k), sums.row(j, k) + box.extent(0)); });
  return values;
}

/// Where the conductances are sums over whole cells.
std::vector<double> by_whole_cells(const Key& key, const Balance& balance, Vec temperature, Vec adjoint)
{
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const int length = grid.owned().extent(0);
  const ReadView field(temperature);
  const Ghosted T(grid.partition(), grid.reach(), field.data());
  Ghosted lambda(grid.partition(), grid.reach());
  Field<double> sums(grid.partition(), grid.reach());
  std::vector<double> product(length), line(length);
  for (const Index& offset : model.geometry().link_offsets(2)) {
    if (offset[axis_of(offset)] < 0) continue;
    extend_to_held_nodes(key, model, offset[0] && offset[1] ? -1 : axis_of(offset), adjoint);
    const ReadView weights(adjoint);
    lambda.view(weights.data());
    grid.owned().for_rows([&](int j, int k) {
      const auto beyond = [&](const Ghosted& of) { return of.row(j + offset[1], k + offset[2]) + offset[0]; };
      const double *t = T.row(j, k), *t_beyond = beyond(T), *l = lambda.row(j, k), *l_beyond = beyond(lambda);
      for (int i = 0; i < length; ++i) product[i] = (l_beyond[i] - l[i]) * (t[i] - t_beyond[i]);
      // With the product in the place of k, what a row of cells adds to the line is its own derivative.
      double* cells = nullptr;
      const auto hand_over = [&] {
        for (int i = 0; cells && i < length; ++i) cells[i] += std::exchange(line[i], 0);
      };
      const auto next_cells = [&](const Index& first) {
        hand_over();
        cells = &sums[first];
        return product.data();
      };
      model.geometry().add_conductances(j, k, offset, 2, next_cells, line.data());
      hand_over();
    });
  }
  return summed_over_ranks(grid, sums);
}

/// Colours the cells along an axis so that no node's balance involves two of one colour.
struct Colouring {
  const Axis& axis;
  int stride;  ///< the cells that one node's balance involves

  [[nodiscard]] int repeated() const { return axis.periodic ? axis.cells() / stride * stride : axis.cells(); }
  [[nodiscard]] int count() const { return axis.cells() ? stride + axis.cells() - repeated() : 1; }
  [[nodiscard]] int of(int cell) const
  {
    return axis.wrap(cell) < repeated() ? axis.wrap(cell) % stride : stride + axis.wrap(cell) - repeated();
  }
  [[nodiscard]] std::optional<int> cell_near(int node, int colour) const
  {
    if (!axis.cells()) return 0;
    for (int cell = node - 1; cell < node - 1 + stride; ++cell)
      if (axis.has_cell(cell) && of(cell) == colour) return cell;
    return {};
  }
  /// 1 at the centres of the cells of that colour, and 0 at the others.
  [[nodiscard]] Expression indicator(Variable coordinate, int colour) const
  {
    if (!axis.cells()) return 1;
    std::vector<double> centres, values;
    for (int cell = 0; cell < axis.cells(); ++cell) {
      centres.push_back(axis.centre(cell));
      values.push_back(of(cell) == colour);
    }
    formula::Builder builder;
    const auto table = std::make_shared<const Table>(centres, values);
    return Expression(builder.finish(builder.look_up(formula::Op::table, table, builder.variable(coordinate))));
  }
};

/// What does not conduct stays void.
Problem with_conductivity_added(Problem problem, const Expression& addition)
{
  problem.derive_source = false;
  return with_formulas_changed(std::move(problem), conductivity_role, [&](const Expression& k) {
    formula::Builder builder;
    const formula::Term conducts = apply(formula::Op::less, builder.constant(0), builder.insert(k.graph()).back());
    return k + addition * Expression(builder.finish(conducts));
  });
}

/// Where held faces meet, the heat across one of them counts for that one alone, and not by the adjoint's shares.
void add_heat_across_edges(const Key& key, const Balance& balance, Vec temperature, Vec adjoint, Vec sums)
{
  const Grid& grid = balance.model().grid();
  const ReadView field(temperature), weights(adjoint);
  const Ghosted T(grid.partition(), grid.reach(), field.data());
  const WriteView total(sums);
  const std::vector<double> lumped = balance.model().sensors().read(weights.data());
  for (const Holder& holder : balance.model().held().holders())
    for (std::size_t n = 0; key.kind == Key::Kind::heat_flow && n < holder.patch.size(); ++n) {
      if (holder.patch.weights[n] == 1) continue;
      const PetscInt place = holder.patch.nodes[n];
      const Index node = grid.owned().index(place);
      const double share =
          double(holder.name == key.name()) + weights[place] - (holder.node ? lumped[*holder.node] : 0);
      balance.conductances().visit_links(node, [&](const Index& step, double g) {
        if (step[holder.face / 2] && !(step[0] && step[1])) total[place] += share * g * (T[node] - T[node + step]);
      });
    }
}

/// What a node draws from a lumped node counts against that one's adjoint.
void add_drawn_heat(const Balance& balance, Vec temperature, Vec adjoint, Vec sums)
{
  const Model& model = balance.model();
  const std::vector<double> lumped = model.sensors().read(ReadView(adjoint).data());
  const ReadView values(temperature);
  const WriteView total(sums);
  collectively(model.grid().comm(), [&] {
    for (const Load& load : balance.all_loads())
      if (load.node)
        add_to(total.data(),
               weighted(load.patch.value(), drawn_from_node(load, model.grid(), balance.instant(), values.data()).heat),
               -lumped[*load.node]);
  });
}

/// Each node's part of J + lambda . inflow, as far as that depends on the conductivity.
std::vector<double> nodal_lagrangian(const Key& key, const Balance& base, const Expression& addition, Vec temperature,
                                     Vec adjoint)
{
  Variant variant(with_conductivity_added(base.model().problem(), addition), base, 0);
  const StateTable everywhere = variant.model.unknowns().tabulate(
      [](int, int, RowKey&) {}, [](const Section& section, double* line) { std::fill_n(line, section.length, 1.0); });
  const Handle<Vec> inflow = variant.model.create_state();
  variant.balance.update(0, temperature);
  variant.balance.net_inflow(temperature, inflow, {0, 1, &everywhere});
  check(VecPointwiseMult(inflow, inflow, adjoint));
  add_drawn_heat(variant.balance, temperature, adjoint, inflow);
  add_surface_heat(key, variant.balance, temperature, &LoadValues::heat, inflow);
  add_heat_across_edges(key, variant.balance, temperature, adjoint, inflow);
  const ReadView parts(inflow);
  return {parts.begin(), parts.end()};
}

double least_conductivity(const Model& model, Vec temperature)
{
  const Interval range = range_of(model.geometry(), temperature);
  std::vector<std::vector<Expression>> formulas(model.grid().dimension());
  for (std::size_t axis = 0; axis < formulas.size(); ++axis)
    for (const Material* material : materials_of(model.problem()))
      formulas[axis].push_back(
          material ? material->conductivity[axis].substitute(Variable::T, (range.low + range.high) / 2) : 0.0);
  double least = 0;
  collectively(model.grid().comm(),
               [&] { least = model.geometry().tabulate(formulas, 0).positive_range(0, int(formulas.size())).first; });
  least = all_min(model.grid().comm(), least);
  return least < no_conductivity ? least : 1;
}

/// For any links: a difference for each colour of cells (Curtis, Powell and Reid, J. Inst. Maths Applics 13, 1974).
std::vector<double> by_coloured_cells(const Key& key, const Balance& balance, Vec temperature, Vec adjoint)
{
  const Grid& grid = balance.model().grid();
  const int stride = balance.model().geometry().links_cross_faces() ? 3 : 2;
  const std::array<Colouring, 3> colourings{{{grid.axis(0), stride}, {grid.axis(1), stride}, {grid.axis(2), stride}}};
  const double step = conductivity_step * least_conductivity(balance.model(), temperature);
  const std::vector<double> before = nodal_lagrangian(key, balance, 0, temperature, adjoint);
  Field<double> sums(grid.partition(), grid.reach());
  Box{{}, {colourings[0].count(), colourings[1].count(), colourings[2].count()}}.for_each([&](const Index& colour) {
    Expression addition = step;
    for (int axis = 0; axis < 3; ++axis) addition = addition * colourings[axis].indicator(Variable(axis), colour[axis]);
    const std::vector<double> after = nodal_lagrangian(key, balance, addition, temperature, adjoint);
    grid.owned().for_each([&](const Index& node) {
      Index cell{};
      for (int axis = 0; axis < 3; ++axis) {
        const std::optional<int> near = colourings[axis].cell_near(node[axis], colour[axis]);
        if (!near) return;
        cell[axis] = *near;
      }
      sums[cell] += (after[grid.owned().offset(node)] - before[grid.owned().offset(node)]) / step;
    });
  });
  return summed_over_ranks(grid, sums);
}

}  // namespace

void add_gradient_fields(const Key& key, const Balance& balance, Vec temperature, Vec adjoint,
                         std::vector<ResultField>& fields)
{
  const Model& model = balance.model();
  const Geometry& geometry = model.geometry();
  const Handle<Vec> volumes = model.create_state();
  copy_to_vector(geometry.volumes(), volumes);
  extend_to_held_nodes(key, model, -1, adjoint);
  check(VecPointwiseMult(volumes, volumes, adjoint));
  const Handle<Vec> by_source = with_voids_blank(geometry, volumes);
  const ReadView source(by_source);

  const bool has_whole_cells = !model.conduction().has_further_links() && !geometry.has_offset_surfaces();
  std::vector<double> cells =
      (has_whole_cells ? by_whole_cells : by_coloured_cells)(key, balance, temperature, adjoint);
  const Box box = model.grid().owned_cells();
  if (geometry.has_voids())
    box.for_each([&](const Index& cell) {
      double& value = cells[box.offset(cell)];
      if (!geometry.is_solid(cell) && (has_whole_cells || value == 0)) value = NAN;
    });
  const WriteView weights(adjoint);
  for (const PetscInt node : model.held().nodes()) weights[node] = 0;

  const std::string path = "/sensitivity/" + key.text, unit = key.unit(model.grid());
  fields.push_back({path + "/conductivity", unit + " per W/(m K)", true, std::move(cells)});
  fields.push_back({path + "/source", unit + " per W/m^3", false, {source.begin(), source.end()}});
}

}  // namespace calor
