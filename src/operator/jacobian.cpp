#include "operator/jacobian.hpp"

#include "grid/sweep.hpp"
#include "operator/free_nodes.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Of the feedback's strength. Where only a sensor keeps a body's temperature, its stencil is singular, and multigrid
/// needs a sink. One this weak leaves the cycle as good for the rest as it was.
constexpr double feedback_sink = 1e-3;

Stencil<double> outflow_derivative(const Balance& balance, Vec temperature, bool transposed)
{
  const Grid& grid = balance.model().grid();
  const ReadView values(temperature);
  const Ghosted ghosted(grid.partition(), grid.reach(), values.data());
  Stencil<double> jacobian;
  collectively(grid.comm(), [&] {
    jacobian = balance.model().conduction().jacobian(balance.conductances(), balance.instant(), ghosted);
  });
  return transposed ? jacobian.transposed() : std::move(jacobian);
}

Coupling unfolded_coupling(const Balance& balance, Vec temperature)
{
  Coupling coupling;
  const ReadView values(temperature);
  if (!balance.model().terms().empty())
    collectively(balance.model().grid().comm(), [&] {
      for (const auto& term : balance.model().terms())
        term->add_derivative(balance.term_input(values.data()), coupling);
    });
  return coupling;
}

void fold(const Model& model, Coupling& coupling, const StateTable& free)
{
  std::vector<Sparse*> vectors;
  for (OuterProduct& product : coupling.products) vectors.insert(vectors.end(), {&product.column, &product.row});
  model.fold(vectors);
  coupling.restrict_to(free);
}

/// Collective. For each of Problem::nodes, the product of `stencil` with the vector that is 1 at the nodes tied to it.
std::vector<Sparse> products_with_ties(const Model& model, const Stencil<double>& stencil)
{
  const Grid& grid = model.grid();
  std::vector<double> numbers(grid.owned().size());  // of the lumped nodes, from 1
  for (const Tie& tie : model.held().ties()) numbers[tie.node] = tie.lumped + 1;
  const Ghosted tied_to(grid.partition(), grid.reach(), numbers.data());
  std::vector<Sparse> products(model.problem().nodes.size());
  grid.owned().for_each([&](const Index& node) {
    const std::ptrdiff_t entry = grid.owned().offset(node);
    const auto own = int(numbers[entry]);
    const double sink = stencil.visit_links(node, [&](const Index& offset, double g) {
      const auto other = int(tied_to[node + offset]);
      if (other == own) return;
      if (own) products[own - 1].emplace_back(entry, g);
      if (other) products[other - 1].emplace_back(entry, -g);
    });
    if (own) products[own - 1].emplace_back(entry, sink);
  });
  return products;
}

/// The stencil's rows and columns at tied nodes belong to their lumped nodes.
void add_ties(const Balance& balance, const Stencil<double>& stencil, bool is_symmetric, Coupling& coupling)
{
  const Model& model = balance.model();
  if (model.held().tied_to().empty()) return;
  std::vector<Sparse> columns = products_with_ties(model, stencil);
  std::vector<Sparse> rows = is_symmetric ? columns : products_with_ties(model, stencil.transposed());
  std::vector<double> sources(columns.size());
  for (const Tie& tie : model.held().ties()) {
    const Index node = model.grid().owned().index(tie.node);
    columns[tie.lumped].emplace_back(tie.node, balance.loads().table.at(node, Loads::film));
    sources[tie.lumped] += balance.loads().table.at(node, Loads::source_film);
  }
  for (const int node : model.held().tied_to()) {
    std::erase_if(rows[node],
                  [&](const auto& one) { return model.held().tie_at(one.first); });  // the columns have them
    coupling.products.push_back({std::move(columns[node]), model.sensors().weights(node), sources[node]});
    coupling.products.push_back({model.sensors().weights(node), std::move(rows[node])});
  }
}

/// Collective. `stencil` is the derivative of conduction, which for an adjoint has been transposed already.
Coupling whole_coupling(const Balance& balance, Vec temperature, const Stencil<double>& stencil, bool transposed)
{
  Coupling coupling = unfolded_coupling(balance, temperature);
  for (OuterProduct& product : coupling.products)
    if (transposed) std::swap(product.column, product.row);
  add_ties(balance, stencil, &stencil == &balance.conductances(), coupling);
  fold(balance.model(), coupling, balance.free_mask());
  return coupling;
}

/// Collective. The balance's loads, with the film that multigrid should see.
RowTable<double> with_feedback_sinks(const Balance& balance, Vec temperature)
{
  const Model& model = balance.model();
  const RowTable<double>& loads = balance.loads().table;
  std::vector<NodeValue> sinks;
  for (const auto& [entry, size] : coupling_of_terms(balance, temperature).row_sizes(model.grid().comm()))
    if (entry < model.unknowns().nodes()) sinks.emplace_back(entry, feedback_sink * size);
  const RowTable<double> films =
      plus(loads.derived(1, [&](auto from, auto to) { std::copy_n(from[Loads::film], loads.box().extent(0), to[0]); }),
           sinks);
  return films.derived(Loads::part_count,
                       [&](auto from, auto to) { std::copy_n(from[0], loads.box().extent(0), to[Loads::film]); });
}

}  // namespace

Coupling coupling_of_terms(const Balance& balance, Vec temperature)
{
  Coupling coupling = unfolded_coupling(balance, temperature);
  fold(balance.model(), coupling, balance.free_mask());
  return coupling;
}

Coupling coupling_of(const Balance& balance, Vec temperature)
{
  return whole_coupling(balance, temperature, balance.conductances(), false);
}

void linearise(Operator& target, const Balance& balance, Vec temperature, Linearisation how, const StateTable* capacity,
               double shift)
{
  const LogEvent event("CalorLinearise");
  const Traits& traits = balance.model().traits();
  const Grid& grid = balance.model().grid();
  const Stencil<double>& conductances = balance.conductances();
  if (target.idle_diagonal == 0)
    target.idle_diagonal =
        2 * grid.dimension() *
        all_max(grid.comm(), conductances.terms().positive_range(0, conductances.link_count()).second);
  const auto eliminated = [&](const Stencil<double>& all, const RowTable<double>& loads) {
    return on_free_nodes(all, balance, loads, capacity, target.idle_diagonal);
  };

  target.clear();
  const bool is_frozen = traits.conduction_is_linear || how == Linearisation::picard;
  const bool transposed = how == Linearisation::adjoint;
  const Stencil<double> derivative =
      is_frozen ? Stencil<double>() : outflow_derivative(balance, temperature, transposed);
  const Stencil<double>& exact = is_frozen ? conductances : derivative;
  if (Border* border = target.border())
    border->set(whole_coupling(balance, temperature, exact, transposed), balance.free_mask(), capacity,
                target.idle_diagonal);
  std::optional<Stencil<double>> compact;
  if (!traits.is_open_loop)
    compact = eliminated(balance.compact_conductances(), with_feedback_sinks(balance, temperature));
  else if (&exact != &balance.compact_conductances())
    compact = eliminated(balance.compact_conductances(), balance.loads().table);
  target.set_stencil(eliminated(exact, balance.loads().table), std::move(compact),
                     traits.is_symmetric || (is_frozen && traits.is_stencil_alone), shift);
}

void apply_transposed_outflow(const Balance& balance, Vec temperature, Vec weights, Vec gradient)
{
  const Model& model = balance.model();
  const Box& box = model.grid().owned();
  const bool symmetric = model.traits().conduction_is_linear;
  const Stencil<double> transposed = symmetric ? Stencil<double>() : outflow_derivative(balance, temperature, true);
  const Stencil<double>& stencil = symmetric ? balance.conductances() : transposed;
  Coupling coupling = unfolded_coupling(balance, temperature);
  const ReadView in(weights);
  const WriteView out(gradient);
  const Ghosted ghosted(model.grid().partition(), model.grid().reach(), in.data());
  parallel_rows(box, [&](int j, int k) {
    apply_row(stencil.links(j, k, ghosted), box.extent(0),
              [row = &out[box.row_start(j, k)], film = balance.loads().table.row(j, k)[Loads::film]]<class V>(
                  int i, V u, V product) { store(row + i, product + load<V>(film + i) * u); });
  });
  std::fill(out.begin() + box.size(), out.end(), 0.0);

  for (OuterProduct& product : coupling.products)
    std::erase_if(product.column, [&](const auto& one) { return one.first >= box.size(); });
  coupling.multiply_add(model.grid().comm(), in.data(), out.data(), true);
}

}  // namespace calor
