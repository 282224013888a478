// A field from another grid is interpolated multilinearly, which keeps linear fields and the extremes but not the
// energy. The old field, constant in each old node's box, gives the box of new node i the energy
//
//   E_i = sum over old nodes m of w_im H_i(T_m),
//
// where w_im is the share of i's heat capacity that lies in m's box. The sum of the defects E_i - H_i(T_i) is what
// interpolation has lost. It goes back to the free nodes whose own defects have its sign, in proportion to them, so a
// hot spot that falls between the new nodes returns where it was. What those cannot take is spread over the nodes
// between the least and the largest temperature, and so no new extreme arises.
#include "analysis/restart.hpp"

#include <cmath>
#include <numeric>

#include "figures/fields.hpp"
#include "grid/field.hpp"
#include "operator/storage.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// An old node's weight in a new one along one axis, for each side of the new node.
struct OldNode {
  int index;
  std::array<double, 2> weights;
};
using OldNodes = std::array<std::vector<std::vector<OldNode>>, 3>;  ///< by axis and owned node

int last_not_above(const std::vector<double>& places, double place)
{
  return std::max(int(std::ranges::upper_bound(places, place) - places.begin()) - 1, 0);
}

/// None where the old grid does not reach.
std::vector<OldNode> bracketing_nodes(const SavedField& old, int axis, double place)
{
  const std::vector<double>&nodes = old.nodes[axis], &edges = old.edges[axis];
  const double slack = 1e-9 * (edges.back() - edges.front());
  if (place < edges.front() - slack || place > edges.back() + slack) return {};
  const int below = last_not_above(nodes, place + slack);
  if (below + 1 == std::ssize(nodes) || place <= nodes[below] + slack) return {{below, {1, 1}}};
  const double above = (place - nodes[below]) / (nodes[below + 1] - nodes[below]);
  return {{below, {1 - above, 1 - above}}, {below + 1, {above, above}}};
}

std::vector<OldNode> overlapping_nodes(const Geometry& geometry, const SavedField& old, int axis, int node)
{
  if (axis >= geometry.grid().dimension()) return {{0, {0, 1}}};
  const std::array<double, 3> ends = geometry.grid().axis(axis).box_of(node);
  const std::vector<double>& edges = old.edges[axis];
  std::vector<OldNode> found;
  for (int index = last_not_above(edges, ends[0]); index + 1 < std::ssize(edges) && edges[index] < ends[2]; ++index) {
    OldNode& overlap = found.emplace_back(OldNode{index, {}});
    for (int side = 0; side < 2; ++side)
      if (const Interval part{std::max(ends[side], edges[index]), std::min(ends[side + 1], edges[index + 1])};
          part.low < part.high)
        overlap.weights[side] =
            geometry.metric().measure(axis, part) / geometry.metric().measure(axis, {ends[side], ends[side + 1]});
  }
  return found;
}

template <class Find>
OldNodes old_nodes_of(const Box& box, Find find)
{
  OldNodes all;
  for (int axis = 0; axis < 3; ++axis)
    for (int node = box.low[axis]; node < box.high[axis]; ++node) all[axis].push_back(find(axis, node));
  return all;
}

double saved_value(const SavedField& old, const OldNode& x, const OldNode& y, const OldNode& z)
{
  return old.values[(z.index * old.nodes[1].size() + y.index) * old.nodes[0].size() + x.index];
}

/// From the old nodes that have values.
void interpolate_saved(const Grid& grid, const SavedField& old, double* temperature)
{
  const Box& box = grid.owned();
  const OldNodes around = old_nodes_of(
      box, [&](int axis, int node) { return bracketing_nodes(old, axis, grid.axis(axis).coordinates[node]); });
  box.for_each([&](const Index& node) {
    double sum = 0, weights = 0;
    for (const OldNode& z : around[2][node[2] - box.low[2]])
      for (const OldNode& y : around[1][node[1] - box.low[1]])
        for (const OldNode& x : around[0][node[0] - box.low[0]])
          if (const double value = saved_value(old, x, y, z); std::isfinite(value)) {
            const double weight = x.weights[0] * y.weights[0] * z.weights[0];
            sum += weight * value;
            weights += weight;
          }
    temperature[box.offset(node)] = weights > 0 ? sum / weights : NAN;
  });
}

/// Collective. Gives each solid node without a value the mean of its neighbours, and returns how many there were.
/// Cut cells reach up to two nodes beyond a staircase, at sharp edges.
std::int64_t fill_from_neighbours(const Geometry& geometry, double* temperature)
{
  const Grid& grid = geometry.grid();
  const Box& box = grid.owned();
  std::vector<Index> lacking;
  box.for_each([&](const Index& node) {
    if (std::isnan(temperature[box.offset(node)]) && geometry.volumes().at(node) > 0) lacking.push_back(node);
  });
  const std::int64_t count = all_sum(grid.comm(), std::int64_t(lacking.size()));
  if (count == 0) return 0;

  const Index reach{1, grid.dimension() > 1, grid.dimension() > 2};
  Box existing = grid.partition().whole();
  for (int axis = 0; axis < 3; ++axis)
    if (grid.axis(axis).periodic) existing = existing.grown(along(axis, 1));
  Field<double> known(grid.partition(), reach);
  for (int layer = 0; layer < 2; ++layer) {
    box.for_rows([&](int j, int k) { std::copy_n(temperature + box.row_start(j, k), box.extent(0), known.row(j, k)); });
    known.update_halo();
    for (const Index& node : lacking) {
      if (!std::isnan(known[node])) continue;
      double sum = 0, values = 0;
      Box{node, node + Index{1, 1, 1}}.grown(reach).overlap(existing).for_each([&](const Index& other) {
        if (std::isnan(known[other])) return;
        sum += known[other];
        ++values;
      });
      if (values > 0) temperature[box.offset(node)] = sum / values;
    }
  }
  return count;
}

/// The heat capacity near `temperature` of each corner of the nodes' boxes, as far as whole cells give it.
std::vector<std::pair<Corner, RowTable<double>>> corner_capacities(const Model& model, double temperature)
{
  std::vector<Expression> formulas;
  for (const Material* material : materials_of(model.problem()))
    formulas.push_back(material ? (material->density * material->specific_heat).substitute(Variable::T, temperature)
                                : 0.0);
  const RowTable<double> density = model.geometry().tabulate({formulas}, 0);
  std::vector<std::pair<Corner, RowTable<double>>> corners;
  model.geometry().metric().corners().for_each([&](const Corner& corner) {
    corners.emplace_back(corner, model.geometry().integrate(density, {corner, corner + Index{1, 1, 1}}));
  });
  return corners;
}

/// E_i - H_i(T_i), for a `storage` that counts from the interpolated field `start`.
std::vector<double> energy_defects(const Model& model, const SavedField& old, const Storage& storage,
                                   const std::vector<double>& start, double typical)
{
  const Box& box = model.grid().owned();
  const auto corners = corner_capacities(model, typical);
  const OldNodes under =
      old_nodes_of(box, [&](int axis, int node) { return overlapping_nodes(model.geometry(), old, axis, node); });
  const std::size_t most = std::ranges::max(under[0], {}, &std::vector<OldNode>::size).size();
  std::vector<double> defects(start.size()), trial = start, weights(box.extent(0)), totals(weights);
  box.for_rows([&](int j, int k) {
    const std::ptrdiff_t row = box.row_start(j, k);
    std::ranges::fill(totals, 0);
    for (const OldNode& z : under[2][k - box.low[2]])
      for (const OldNode& y : under[1][j - box.low[1]])
        for (std::size_t slot = 0; slot < most; ++slot) {
          for (int i = 0; i < box.extent(0); ++i) {
            const double value = slot < under[0][i].size() ? saved_value(old, under[0][i][slot], y, z) : NAN;
            weights[i] = 0;
            if (std::isfinite(value))
              for (const auto& [corner, capacity] : corners)
                weights[i] += capacity.row(j, k)[0][i] * under[0][i][slot].weights[corner[0]] * y.weights[corner[1]] *
                              z.weights[corner[2]];
            trial[row + i] = weights[i] > 0 ? value : start[row + i];
          }

          for (int i = 0; i < box.extent(0); ++i) {
            defects[row + i] += weights[i] * storage.stored_at(row + i, trial[row + i]);
            totals[i] += weights[i];
          }
        }
    for (int i = 0; i < box.extent(0); ++i)
      if (totals[i] > 0) defects[row + i] /= totals[i];
  });
  return defects;
}

Interval saved_range(MPI_Comm comm, const SavedField& old)
{
  Interval range{HUGE_VAL, -HUGE_VAL};
  for (const double value : old.values)
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  return {all_min(comm, range.low), all_max(comm, range.high)};
}

/// Collective. Returns the share of the energy above the least temperature that could not be kept.
double restore_energy(const Model& model, const SavedField& old, double* temperature)
{
  const MPI_Comm comm = model.grid().comm();
  const Box& box = model.grid().owned();
  const Interval range = saved_range(comm, old);
  if (range.high - range.low <= 1e-12 * std::abs(range.high)) return 0;
  std::vector<double> start(temperature, temperature + box.size());
  start.resize(model.unknowns().size(), range.low);
  const Storage storage(model, start.data());
  std::vector<double> defects, coldest(start.size()), hottest(start.size()), added(start.size());
  collectively(comm, [&] {
    defects = energy_defects(model, old, storage, start, (range.low + range.high) / 2);
    for (std::ptrdiff_t node = 0; node < box.size(); ++node) {
      coldest[node] = storage.stored_at(node, range.low);
      hottest[node] = storage.stored_at(node, range.high);
    }
  });
  const auto total = [&](const std::vector<double>& values) {
    return all_sum(comm, std::reduce(values.begin(), values.end()));
  };
  double owed = total(defects);
  const double stored = owed - total(coldest), sign = std::copysign(1.0, owed);

  const auto hand_out = [&](const auto& room_at) {
    std::vector<double> room(start.size());
    box.for_each([&](const Index& node) {
      if (model.free_mask().at(node) != 0) room[box.offset(node)] = std::max(0.0, room_at(box.offset(node)));
    });
    const double all = total(room), share = all > 0 ? sign * std::min(1.0, std::abs(owed) / all) : 0;
    for (std::size_t n = 0; n < room.size(); ++n) added[n] += share * room[n];
    owed -= share * all;
  };
  hand_out([&](std::ptrdiff_t n) { return sign * defects[n]; });
  hand_out(
      [&](std::ptrdiff_t n) { return (hottest[n] - added[n]) * (added[n] - coldest[n]) / (hottest[n] - coldest[n]); });

  collectively(comm, [&] {
    for (std::ptrdiff_t node = 0; node < box.size(); ++node)
      if (added[node] != 0) temperature[node] = storage.temperature_with(node, added[node], start[node]);
  });
  return stored > 0 ? std::abs(owed) / stored : 0;
}

void check_saved_nodes(const Model& model, const Named<double>& saved)
{
  for (const LumpedNode& node : model.problem().nodes) {
    if (node.capacity == 0 || find_named(saved, node.name)) continue;
    const std::string lack = text("-restart: ", model.problem().output.restart, " has no node ", node.name);
    if (!node.initial) throw bad_input(lack, ": give it -node_", node.name, "_initial");
    warn(model.grid().comm(), text(lack, ", which starts from ", node.initial->label()));
  }
}

}  // namespace

void fit_restart(const Model& model, const std::optional<SavedField>& other_grid, const Restart& restart)
{
  const Grid& grid = model.grid();
  Vec temperature = restart.temperature;
  if (model.problem().analysis == Analysis::transient) check_saved_nodes(model, restart.nodes);
  if (other_grid) interpolate_saved(grid, *other_grid, WriteView(temperature).data());
  const std::int64_t filled = fill_from_neighbours(model.geometry(), WriteView(temperature).data());
  if (!other_grid && filled == 0) return;

  const Handle<Vec> solid = grid.create_vector();
  copy_restart(model.geometry(), temperature, solid);
  std::string words = "-restart: " + model.problem().output.restart;
  if (other_grid) words += " has another grid (" + other_grid->size + "), and was interpolated";
  else
    words += text(" has no temperature at ", filled, " nodes that are solid here; they take that of their neighbours");
  if (other_grid && model.problem().analysis == Analysis::transient) {
    const double lost = restore_energy(model, *other_grid, WriteView(solid).data());
    words += lost < 1e-9 ? "; its stored energy is kept" : text("; its stored energy changes by ", 100 * lost, "%");
  }
  check(VecCopy(solid, temperature));
  warn(grid.comm(), words);
}

}  // namespace calor
