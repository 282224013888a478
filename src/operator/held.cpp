#include "operator/held.hpp"

#include <map>

#include "geometry/region_patches.hpp"
#include "geometry/surfaces.hpp"

namespace calor {

Held::Held(const Geometry& geometry, const Problem& problem, const std::vector<Patch>& region_patches)
    : geometry_(geometry)
{
  for (int face = 0; face < 2 * geometry.grid().dimension(); ++face) {
    const std::optional<Expression>& temperature = problem.faces[face].temperature;
    if (!temperature || !geometry.has_nodes_on_faces()) continue;
    Patch patch = face_patch(geometry, face);
    if (problem.closure == Closure::exact) {
      const Patch inner = face_patch(geometry, face, 1);
      patch.nodes.insert(patch.nodes.end(), inner.nodes.begin(), inner.nodes.end());
    }
    holders_.push_back({face_names[face], face, *temperature, std::move(patch), {}, {}, problem.faces[face].node});
  }
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    if (const Surface& walls = region.exposed; walls.temperature)
      holders_.push_back({region.name, -1, *walls.temperature, split_walls(geometry, n).on_nodes, {}, {}, walls.node});
    if (!region.temperature) continue;
    holders_.push_back({region.name, -1, *region.temperature, region_patches[n], {}});
    // A node on the region's edge must read a pixel of the region, and not its neighbour.
    for (const Box& piece : pieces_for(*region.temperature, geometry, !problem.maps.empty())) {
      if (piece == all_corners) continue;
      holders_.push_back({region.name, -1, *region.temperature, inner_patch(geometry, problem, n, piece), {}});
      holders_.back().patch.side = side_of(piece);
    }
  }
  for (int node = 0; node < std::ssize(problem.nodes); ++node)
    if (std::ranges::count(holders_, node, &Holder::node) > 0) tied_to_.push_back(node);
  settle_claims();
  share_credit(problem);
}

void Held::settle_claims()
{
  struct Claim {
    PetscInt node;
    int holder;
  };
  std::vector<Claim> claims;
  for (std::size_t holder = 0; holder < holders_.size(); ++holder) {
    Patch& patch = holders_[holder].patch;
    for (const PetscInt node : std::exchange(patch, {{}, {}, patch.side}).nodes) claims.push_back({node, int(holder)});
  }
  std::ranges::stable_sort(claims, {}, &Claim::node);

  for (auto first = claims.begin(), end = first; first != claims.end(); first = end) {
    while (end != claims.end() && end->node == first->node) ++end;
    const auto tie_of = [&](const Claim& claim) { return holders_[claim.holder].node; };
    const bool is_tied = std::all_of(first, end, [&](const Claim& claim) { return tie_of(claim).has_value(); });
    const std::optional<int> lumped = is_tied ? tie_of(end[-1]) : std::nullopt;
    if (end - first > 1)  // it allocates, and nearly every node has one claim
      first = std::stable_partition(first, end, [&](const Claim& claim) { return tie_of(claim) != lumped; });
    if (holders_[end[-1].holder].face < 0) first = end - 1;
    if (lumped) ties_.push_back({PetscInt(nodes_.size()), first->node, *lumped});
    for (auto claim = first; claim != end; ++claim) {
      holders_[claim->holder].patch.add(claim->node, 1 / double(end - first));
      holders_[claim->holder].slots.push_back(PetscInt(nodes_.size()));
    }
    nodes_.push_back(first->node);
  }
}

/// A node's heat goes to those who give it its temperature. But where held regions meet, each has the share of the
/// node's box that it covers.
void Held::share_credit(const Problem& problem)
{
  std::map<PetscInt, std::array<int, 8>> covering;  // for each corner of some nodes, the last region there
  std::vector<int> held_regions;
  for (int n = 0; n < std::ssize(problem.regions); ++n)
    if (problem.regions[n].temperature) held_regions.push_back(n);
  const Metric& metric = geometry_.metric();
  const Box& box = geometry_.grid().owned();
  for (const int region : held_regions.size() > 1 && geometry_.follows_surfaces() ? held_regions : std::vector<int>())
    metric.corners().for_each([&](const Corner& corner) {
      Corner seen = corner;  // a flat region has all its weight on side 1
      for (int axis = 0; problem.regions[region].box && axis < 3; ++axis)
        if (const Interval& range = (*problem.regions[region].box)[axis]; range.low == range.high) seen[axis] = 1;
      for (const PetscInt node : region_patch(geometry_, problem, region, {seen, seen + Index{1, 1, 1}}).nodes)
        covering.try_emplace(node, std::array{-1, -1, -1, -1, -1, -1, -1, -1})
            .first->second[all_corners.offset(corner)] = region;
    });

  std::map<std::string, Holder*> by_name;
  for (Holder& holder : holders_) by_name.try_emplace(holder.name, &holder);
  for (Holder& holder : holders_)
    for (std::size_t n = 0; n < holder.slots.size(); ++n) {
      const auto found = holder.face < 0 ? covering.find(holder.patch.nodes[n]) : covering.end();
      std::map<int, double> shares;
      double sum = 0;
      if (found != covering.end())
        metric.corners().for_each([&, node = box.index(found->first)](const Corner& corner) {
          const int region = found->second[all_corners.offset(corner)];
          const double volume = metric.share(0, node[0], corner[0]) * metric.cross_section(node[1], node[2], corner);
          if (region < 0 || volume == 0) return;
          shares[region] += volume;
          sum += volume;
        });
      if (shares.size() < 2) holder.credits.emplace_back(holder.slots[n], holder.patch.weights[n]);
      else
        for (const auto& [region, volume] : shares)
          by_name.at(problem.regions[region].name)->credits.emplace_back(holder.slots[n], volume / sum);
    }
}

const Tie* Held::tie_at(std::ptrdiff_t node) const
{
  const auto found = std::ranges::lower_bound(ties_, node, {}, &Tie::node);
  return found != ties_.end() && found->node == node ? &*found : nullptr;
}

bool Held::depends_on_time() const
{
  return std::ranges::any_of(holders_, [](const Holder& holder) { return holder.temperature.depends_on(Variable::t); });
}

std::vector<double> Held::values(const Instant& when, bool rates) const
{
  std::vector<double> result(nodes_.size());
  for (const Holder& holder : holders_) {
    if (holder.node) continue;
    const Expression formula = rates ? holder.temperature.derivative(Variable::t) : holder.temperature;
    const std::vector<double> own = evaluate_at(formula, geometry_.grid(), holder.patch, when);
    for (std::size_t n = 0; n < own.size(); ++n) result[holder.slots[n]] += holder.patch.weights[n] * own[n];
  }
  return result;
}

RowTable<double> Held::free_mask() const
{
  const Box& box = geometry_.grid().owned();
  auto next = nodes_.begin();
  const RowKey* current = nullptr;
  const auto describe = [&](int j, int k, RowKey& key) {
    const std::ptrdiff_t start = box.row_start(j, k);
    for (; next != nodes_.end() && *next < start + box.extent(0); ++next) key.push_back(*next - start);
    key.push_back(geometry_.volumes().id(j, k));
    current = &key;
  };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    const double* volume = geometry_.volumes().row(j, k)[0];
    for (int i = 0; i < box.extent(0); ++i) lines[0][i] = volume[i] > 0;
    std::for_each(current->begin(), current->end() - 1, [&](std::int64_t i) { lines[0][i] = 0; });
  };
  return {box, 1, describe, fill};
}

}  // namespace calor
