#include "operator/islands.hpp"

#include <numeric>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Calls `visit(node)` for this rank's nodes that are held, or whose heat depends on their temperature.
template <class Visit>
void for_anchors(const Balance& balance, Visit visit)
{
  const Model& model = balance.model();
  for (const PetscInt node : model.held().nodes()) visit(node);
  const Box& box = model.grid().owned();
  const RowTable<double>& loads = balance.loads().table;
  box.for_rows([&](int j, int k) {
    const double* film = loads.row(j, k)[Loads::film];
    for (int i = 0; !loads.is_zero(film) && i < box.extent(0); ++i)
      if (film[i] != 0) visit(box.row_start(j, k) + i);
  });
  // A nonlinear law may have no slope at the first guess.
  for (const Load& load : model.loads().all()) {
    if (load.density.is_affine_in(Variable::T)) continue;
    if (load.patch) std::ranges::for_each(load.patch->nodes, visit);
    else
      for (std::ptrdiff_t node = 0; node < box.size(); ++node) visit(node);
  }
}

/// The connected bodies among this rank's nodes, by union-find.
class Bodies {
public:
  explicit Bodies(const Stencil<double>& conductances) : parent_(conductances.box().size())
  {
    const Box& box = conductances.box();
    std::iota(parent_.begin(), parent_.end(), 0);
    box.for_each([&](const Index& node) {
      conductances.visit_links(node, [&](const Index& offset, double) {
        if (!box.contains(node + offset)) return crossings_.push_back({node, node + offset});
        if (box.offset(node + offset) > box.offset(node)) return;
        const PetscInt a = body_of(box.offset(node)), b = body_of(box.offset(node + offset));
        parent_[std::max(a, b)] = std::min(a, b);
      });
    });
  }

  PetscInt body_of(std::ptrdiff_t node)
  {
    while (parent_[node] != node) node = parent_[node] = parent_[parent_[node]];
    return PetscInt(node);
  }
  /// Links from this rank's nodes into the halo.
  [[nodiscard]] const std::vector<std::pair<Index, Index>>& crossings() const { return crossings_; }

private:
  std::vector<PetscInt> parent_;
  std::vector<std::pair<Index, Index>> crossings_;
};

/// The first of this rank's solid nodes from which no path leads to an anchor.
std::optional<Index> find_stranded_node(const Balance& balance)
{
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const Box& box = grid.owned();
  Bodies bodies(balance.compact_conductances());
  std::vector<bool> anchored(box.size());
  for_anchors(balance, [&](std::ptrdiff_t node) { anchored[bodies.body_of(node)] = true; });

  Field<float> news(grid.partition(), grid.reach(), Usage::sparse);
  for (bool spread = true; spread; spread = on_any_rank(grid.comm(), spread)) {
    for (const auto& [own, other] : bodies.crossings()) news[own] = anchored[bodies.body_of(box.offset(own))];
    news.update_halo();
    spread = false;
    for (const auto& [own, other] : bodies.crossings())
      if (const PetscInt body = bodies.body_of(box.offset(own)); news[other] != 0 && !anchored[body])
        anchored[body] = spread = true;
  }
  std::optional<Index> stranded;
  box.for_each([&](const Index& node) {
    if (!stranded && model.geometry().volumes().at(node) > 0 && !anchored[bodies.body_of(box.offset(node))])
      stranded = node;
  });
  return stranded;
}

std::string describe_island(const Model& model, const Index& node)
{
  int material = no_material;
  model.geometry().metric().corners().for_each([&](const Corner& corner) {
    const Index cell = cell_at(node, corner);
    if (model.geometry().is_solid(cell)) material = std::max(material, model.geometry().materials().at(cell));
  });
  const int region = material - material_of_region(0);
  return text(region < 0 ? "of the background material" : "in region " + model.problem().regions[region].name, " at ",
              model.grid().describe(model.grid().position(node)));
}

}  // namespace

std::optional<std::string> why_no_steady_state(const Balance& balance)
{
  const Model& model = balance.model();
  MPI_Comm comm = model.grid().comm();
  if (!model.geometry().has_voids()) {
    bool has_anchor = !model.held().nodes().empty();
    if (!has_anchor) for_anchors(balance, [&](std::ptrdiff_t) { has_anchor = true; });
    if (on_any_rank(comm, has_anchor)) return {};
    return "no steady state, or no single one: every face is insulated, periodic or has only a flux. "
           "Hold a face or a region, add convection or radiation, or run in time with -ts_max_time";
  }
  const std::optional<Index> stranded = find_stranded_node(balance);
  const int finder = all_min(comm, stranded ? rank_of(comm) : size_of(comm));
  if (finder == size_of(comm)) return {};
  std::string island = stranded ? describe_island(model, *stranded) : "";
  broadcast(comm, island, finder);
  return text("no steady state: the solid island ", island,
              " is insulated on all sides, with no way to lose heat. "
              "Give the void around it an htc or an emissivity, or hold part of it");
}

}  // namespace calor
