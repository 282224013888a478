#include "operator/held.hpp"

#include "geometry/region_patches.hpp"

namespace calor {

Held::Held(const Geometry& geometry, const Problem& problem, const std::vector<Patch>& region_patches)
    : geometry_(geometry)
{
  for (int face = 0; face < 2 * geometry.grid().dimension(); ++face) {
    const std::optional<Expression>& temperature = problem.faces[face].temperature;
    if (!temperature || geometry.has_voxels()) continue;  // no voxel's middle lies on a face
    Patch patch = face_patch(geometry, face);
    if (problem.closure == Closure::exact) {
      const Patch inner = face_patch(geometry, face, 1);
      patch.nodes.insert(patch.nodes.end(), inner.nodes.begin(), inner.nodes.end());
    }
    holders_.push_back({face_names[face], face, *temperature, std::move(patch), {}});
  }
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    if (!region.temperature) continue;
    holders_.push_back({region.name, -1, *region.temperature, region_patches[n], {}});
    // A node on the region's edge must read a pixel of the region, and not its neighbour.
    for (const Box& piece : pieces_for(*region.temperature, geometry, !problem.maps.empty())) {
      if (piece == all_corners) continue;
      holders_.push_back({region.name, -1, *region.temperature, region_patch(geometry, problem, n, piece), {}});
      holders_.back().patch.lean = lean_into(piece);
    }
  }
  settle_claims();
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
    for (const PetscInt node : std::exchange(patch, {{}, {}, patch.lean}).nodes) claims.push_back({node, int(holder)});
  }
  std::ranges::stable_sort(claims, {}, &Claim::node);

  for (auto first = claims.begin(), end = first; first != claims.end(); first = end) {
    while (end != claims.end() && end->node == first->node) ++end;
    if (holders_[(end - 1)->holder].face < 0) first = end - 1;
    for (auto claim = first; claim != end; ++claim) {
      holders_[claim->holder].patch.add(claim->node, 1 / double(end - first));
      holders_[claim->holder].slots.push_back(PetscInt(nodes_.size()));
    }
    nodes_.push_back(first->node);
  }
}

bool Held::depends_on_time() const
{
  return std::ranges::any_of(holders_, [](const Holder& holder) { return holder.temperature.depends_on(Variable::t); });
}

std::vector<double> Held::values(double time, bool rates) const
{
  std::vector<double> result(nodes_.size());
  for (const Holder& holder : holders_) {
    const Expression formula = rates ? holder.temperature.derivative(Variable::t) : holder.temperature;
    const std::vector<double> own = evaluate_at(formula, geometry_.grid(), holder.patch, time);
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
