#include "operator/quadrature/narrow_held.hpp"

#include "geometry/region_patches.hpp"
#include "operator/quadrature/narrow_load.hpp"

namespace calor {

void average_narrow_holds(const Model& model, const Instant& when, std::vector<double>& values)
{
  for (const Holder& holder : model.held().holders()) {
    if (holder.face < 0 || holder.temperature == model.problem().exact) continue;  // that is meant for the nodes
    for (const SeparatedTerm& term : separate(holder.temperature)) {
      Load face{holder.name, Patch(), holder.temperature, {}, {}};
      NarrowLoad narrow(model.geometry(), model.problem(), face, term.profile.with_switches(when.switches),
                        all_corners);
      if (narrow.is_resolved_at(when.time)) continue;
      const Patch& areas = face.patch.emplace(face_patch(model.geometry(), holder.face));
      const Patch missed = narrow.missed_at(when.time);
      const std::vector<double> amplitudes = evaluate_at(term.amplitude, model.grid(), missed, when);
      for (std::size_t n = 0; n < missed.size(); ++n) {
        const auto place_in = [&](const Patch& patch) {
          return std::ranges::lower_bound(patch.nodes, missed.nodes[n]) - patch.nodes.begin();
        };
        if (!std::ranges::binary_search(holder.patch.nodes, missed.nodes[n])) continue;
        const std::ptrdiff_t own = place_in(holder.patch);
        values[holder.slots[own]] +=
            holder.patch.weights[own] * amplitudes[n] * missed.weights[n] / areas.weights[place_in(areas)];
      }
    }
  }
}

}  // namespace calor
