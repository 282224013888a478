#include "operator/quadrature/placed_loads.hpp"

namespace calor {

PlacedLoads::PlacedLoads(const Model& model, bool warns)
    : model_(model),
      warns_(warns),
      narrow_(model.loads().moving().size()),
      all_(model.loads().fixed().begin(), model.loads().fixed().end())
{
  for (const Loads::Moving& one : model.loads().moving()) moved_.push_back(one.missed);
  all_.insert(all_.end(), moved_.begin(), moved_.end());
}

void PlacedLoads::move_to(const Instant& when)
{
  if (time_ == when.time) return;
  for (std::size_t n = 0; n < moved_.size(); ++n) {
    const Loads::Moving& one = model_.loads().moving()[n];
    if (!narrow_[n])
      narrow_[n] = std::make_unique<NarrowLoad>(model_.geometry(), model_.problem(), model_.loads().fixed()[one.origin],
                                                one.profile.with_switches(when.switches), one.corners, warns_);
    moved_[n].patch = narrow_[n]->missed_at(when.time);
  }
  time_ = when.time;
}

void PlacedLoads::forget()
{
  time_.reset();
  for (std::size_t n = 0; n < narrow_.size(); ++n) {
    if (!narrow_[n] || model_.loads().moving()[n].profile.switches().empty()) continue;
    warns_ = warns_ && narrow_[n]->warns();
    narrow_[n].reset();
  }
}

}  // namespace calor
