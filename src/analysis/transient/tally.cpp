#include "analysis/transient/tally.hpp"

#include <cmath>

namespace calor {

Tally::Tally(TS ts, bool is_explicit) : ts_(ts), is_explicit_(is_explicit)
{
  check(VecCreateSeq(PETSC_COMM_SELF, 2, heat_.out()));
  copy_ = serial_copy(ts, heat_);
  const auto replay = [this](double, Vec, Vec rate) {
    if (is_explicit_) ++replayed_;
    assert(replayed_ < stages_.size());
    const WriteView power(rate);
    power[0] = stages_[replayed_].source;
    power[1] = stages_[replayed_].boundary;
  };
  if (is_explicit) {
    set_rate(copy_, replay);
    return;
  }
  set_stage_system(copy_, {replay, [this](double shift) { shift_ = shift; },
                           [this](Vec x, Vec y) { check(VecAXPBY(y, shift_, 0, x)); },
                           [this](Vec r, Vec x) { check(VecAXPBY(x, 1 / shift_, 0, r)); }});
  set_stage_hook(copy_, [this] { ++replayed_; });
  set_stage_hook(ts, [this] {
    drop_rejected_stages();
    stages_.emplace_back();
  });
}

void Tally::begin_step()
{
  stages_.assign(1, {});
  check(TSGetStepRejections(ts_, &rejections_));
}

void Tally::drop_rejected_stages()
{
  const PetscInt before = rejections_;
  check(TSGetStepRejections(ts_, &rejections_));
  if (rejections_ != before) stages_.resize(1);
}

void Tally::note(const Power& power)
{
  drop_rejected_stages();
  if (is_explicit_) stages_.emplace_back();
  stages_.back() = power;
  check(TSGetTimeStep(ts_, &step_));
}

void Tally::correct(const Power& change)
{
  stages_.back().source += change.source;
  stages_.back().boundary += change.boundary;
}

Power Tally::heat_of_step(double time)
{
  for (const Power& power : stages_)
    if (!std::isfinite(power.source) || !std::isfinite(power.boundary)) return power;
  const Power before{ReadView(heat_)[0], ReadView(heat_)[1]};
  replayed_ = 0;
  check(TSSetTime(copy_, time));
  check(TSSetTimeStep(copy_, step_));
  check(TSStep(copy_));
  assert(replayed_ + 1 == stages_.size());
  const ReadView after(heat_);
  return {after[0] - before.source, after[1] - before.boundary};
}

}  // namespace calor
