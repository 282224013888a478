#include "operator/anchors.hpp"

#include <algorithm>
#include <set>

#include "petsc/mpi.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

/// Whether a formula may have other values in the course of a solve or a run.
bool may_change(const Model& model, const Expression& formula)
{
  return formula.variables() & of_state ||
         (formula.depends_on(Variable::t) && model.problem().analysis == Analysis::transient);
}

bool may_conduct(const Balance& balance, const NetworkLink& link)
{
  double conductance = 1;
  if (!may_change(balance.model(), link.conductance))
    link.conductance.try_evaluate({.when = balance.instant()}, &conductance);
  return conductance != 0;
}

/// 1 for some bodies, and 0 for the others.
class Marks {
public:
  Marks(const Model& model, const Bodies& bodies) : model_(model), bodies_(bodies), marks_(bodies.count()) {}

  void mark(std::ptrdiff_t entry)
  {
    const Box& box = model_.grid().owned();
    const bool exists =
        entry < box.size() ? model_.geometry().volumes().at(box.index(entry)) != 0 : entry < model_.unknowns().size();
    if (exists) marks_[bodies_.body_at(entry)] = 1;
  }
  void mark(const Sparse& entries)
  {
    for (const auto& [entry, value] : entries)
      if (value != 0) mark(entry);
  }
  /// All that a load acts on.
  void mark(const Load& load)
  {
    if (load.patch)
      for (const PetscInt node : load.patch->nodes) mark(node);
    for (const Bodies::Run& run : load.patch ? std::span<const Bodies::Run>() : bodies_.runs())
      if (run.first < model_.unknowns().nodes()) marks_[bodies_.body_of(run)] = 1;
  }
  /// Collective. Those that both `fed` and one of the sensors lie in.
  void mark_loops(Marks fed, const std::vector<int>& sensors)
  {
    Marks sensed(model_, bodies_);
    for (const int sensor : sensors) sensed.mark(model_.sensors().weights(sensor));
    const std::vector<double> first = fed.combined(), second = sensed.combined();
    for (std::size_t body = 0; body < marks_.size(); ++body)
      marks_[body] = std::max(marks_[body], first[body] * second[body]);
  }

  [[nodiscard]] bool has_all() const { return std::ranges::count(marks_, 0) == 0; }
  /// Collective.
  std::vector<double> combined()
  {
    bodies_.combine(marks_, MPI_MAX);
    return marks_;
  }

private:
  const Model& model_;
  const Bodies& bodies_;
  std::vector<double> marks_;
};

/// The part of a load that does not come from a lumped node.
Expression outer_part(const Load& load) { return load.node ? load.flux.value_or(0.0) : load.density; }

void mark_cooled(const Balance& balance, const double* temperature, const Load& load, Marks& anchored)
{
  const Expression slope = outer_part(load).derivative(Variable::T);
  if (slope.is_zero() && outer_part(load).is_affine_in(Variable::T)) return;
  const Grid& grid = balance.model().grid();
  // A nonlinear law may have no slope at the first guess.
  if (!outer_part(load).is_affine_in(Variable::T) || may_change(balance.model(), slope)) return anchored.mark(load);
  if (load.patch)
    return anchored.mark(
        weighted(*load.patch, evaluate_at(slope, grid, *load.patch, balance.instant(), temperature, evaluate_slope)));
  grid.owned().for_each([&](const Index& node) {
    if (balance.loads().table.at(node, Loads::source_film) != 0) anchored.mark(grid.owned().offset(node));
  });
}

void mark_through_network(const Balance& balance, const Bodies& bodies, Marks& anchored)
{
  const Model& model = balance.model();
  const Problem& problem = model.problem();
  for (const NetworkLink& link : problem.links)
    for (int end = 0; end < 2; ++end)
      if (problem.nodes[link.ends[1 - end]].temperature && may_conduct(balance, link))
        anchored.mark(model.sensors().weights(link.ends[end]));
  std::set<int> read;
  for (const Expression& load : formulas_of(problem, load_roles | node_power_role))
    for (const int sensor : load.sensors()) read.insert(sensor);
  for (int node = 0; node < std::ssize(problem.nodes); ++node) {
    const Expression power =
        problem.nodes[node].power.value_or(0.0).substitute(Variable::T, temperature_of_node(problem, node));
    if (!power.depends_on(Variable::sensor)) continue;
    // A node that integrates what it reads, and is read in turn, may settle through that loop.
    if (read.contains(node)) anchored.mark(model.sensors().weights(node));
    Marks fed(model, bodies);
    fed.mark(model.sensors().weights(node));
    anchored.mark_loops(fed, power.sensors());
  }
}

}  // namespace

/// A law that changes may have no slope at present, and joins its ends all the same.
Bodies bodies_of(const Balance& balance, Vec temperature)
{
  const Model& model = balance.model();
  const Unknowns& unknowns = model.unknowns();
  std::vector<Bodies::Joint> joints;
  for (const Tie& tie : model.held().ties()) joints.push_back({tie.node, unknowns.entry_of(tie.lumped).value()});
  const ReadView values(temperature);
  const auto join_surface = [&](const Load& load) {
    const std::vector<double> slope = drawn_from_node(load, model.grid(), balance.instant(), values.data()).slope;
    const Patch& patch = load.patch.value();
    const bool changes = may_change(model, load.exchange.value_or(0.0).derivative(Variable::T));
    for (std::size_t n = 0; n < patch.size(); ++n)
      if (changes || patch.weights[n] * slope[n] != 0)
        joints.push_back({patch.nodes[n], unknowns.entry_of(load.node.value()).value()});
  };
  if (!unknowns.is_plain())
    collectively(model.grid().comm(), [&] {
      for (const Load& load : balance.all_loads())
        if (load.node) join_surface(load);
    });
  for (const NetworkLink& link : model.problem().links)
    if (const auto a = unknowns.entry_of(link.ends[0]), b = unknowns.entry_of(link.ends[1]);
        a && b && unknowns.further() > 0 && may_conduct(balance, link))
      joints.push_back({*a, *b});
  return {balance.compact_conductances(), model.geometry().volumes(), int(unknowns.lumped().size()), joints};
}

std::vector<bool> find_islands(const Balance& balance, Vec temperature, const Bodies& bodies)
{
  const Model& model = balance.model();
  Marks anchored(model, bodies);
  for (const PetscInt node : model.held().nodes()) {
    if (!model.held().tie_at(node)) anchored.mark(node);
    if (bodies.count() == 1 && anchored.has_all()) break;
  }
  const ReadView values(temperature);
  collectively(model.grid().comm(), [&] {
    for (const Load& load : balance.all_loads())
      if (!anchored.has_all()) mark_cooled(balance, values.data(), load, anchored);
  });
  for (const Load& load : balance.all_loads()) {
    if (!outer_part(load).depends_on(Variable::sensor)) continue;
    Marks fed(model, bodies);
    fed.mark(load);
    anchored.mark_loops(fed, outer_part(load).sensors());
  }
  mark_through_network(balance, bodies, anchored);
  std::vector<bool> is_island;
  for (const double one : anchored.combined()) is_island.push_back(one == 0);
  return is_island;
}

std::vector<double> find_fed_bodies(const Balance& balance, const Bodies& bodies)
{
  Marks fed(balance.model(), bodies);
  for (const Load& load : balance.all_loads())
    if (load.density.depends_on(Variable::sensor)) fed.mark(load);
  return fed.combined();
}

void refuse_idle_nodes(const Model& model, const Bodies& bodies, const std::vector<bool>& is_island)
{
  const Unknowns& unknowns = model.unknowns();
  std::vector<double> stores(bodies.count());
  for (const Bodies::Run& run : bodies.runs())
    if (run.first < unknowns.nodes() || model.problem().nodes[unknowns.node_at(run.first)].capacity > 0)
      stores[bodies.body_of(run)] = 1;
  bodies.combine(stores, MPI_MAX);
  if (const auto node = first_node_in(model, bodies, [&](int body) { return is_island[body] && stores[body] == 0; }))
    throw bad_input("the node ", *node,
                    " stores no heat, and nothing holds or cools it. Link it, tie a surface to it, or give it -node_",
                    *node, "_capacity");
}

std::optional<std::string> first_node_in(const Model& model, const Bodies& bodies,
                                         const std::function<bool(int)>& wanted)
{
  const Unknowns& unknowns = model.unknowns();
  if (unknowns.is_plain()) return {};
  const int none = int(model.problem().nodes.size());
  int first = none;
  for (std::ptrdiff_t entry = unknowns.nodes(); entry < unknowns.size(); ++entry)
    if (wanted(bodies.body_at(entry))) first = std::min(first, unknowns.node_at(entry));
  first = all_min(model.grid().comm(), first);
  return first == none ? std::nullopt : std::optional(model.problem().nodes[first].name);
}

}  // namespace calor
