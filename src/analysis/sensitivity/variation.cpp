#include "analysis/sensitivity/variation.hpp"

#include <cmath>

#include "analysis/steady/newton.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Within this factor of the wanted change a difference keeps enough digits, so the case is not read again.
constexpr double change_slack = 30;
/// A step may be rescaled only so far, to stay small beside the value and above its rounding; a value of 0 sets no
/// scale.
constexpr double least_rescaling = 1e-2, most_rescaling = 1e3, rescaling_at_zero = 1e9;
/// Of the narrow change; it bounds the wide step of a parameter that hardly changes the inputs.
constexpr double weakest_effect = 0.1;
/// A one-sided difference is of first order, so where the balance bends it needs a step this many times shorter.
constexpr double one_sided_shortening = 20;
/// Volumes change almost in proportion to the step, so a few rounds bring them within the bound.
constexpr int widening_rounds = 4;
/// In wide changes; the aim is below the bound, so that the next round passes.
constexpr double most_volume_change = 3, aimed_volume_change = 2;

/// Collective.
bool has_same_unknowns(const Model& a, const Model& b)
{
  if (&a.held() == &b.held()) return true;
  const Box& box = a.grid().owned();
  bool same = a.held().nodes() == b.held().nodes();
  box.for_rows([&](int j, int k) {
    const double* free = a.free_mask().row(j, k)[0];
    same = same && std::equal(free, free + box.extent(0), b.free_mask().row(j, k)[0]);
  });
  return !on_any_rank(a.grid().comm(), !same);
}

double finest_width(const Grid& grid)
{
  double finest = HUGE_VAL;
  for (int axis = 0; axis < grid.dimension(); ++axis)
    finest = std::min(finest, std::ranges::min(grid.axis(axis).widths));
  return finest;
}

/// Collective. The largest relative change in the volume of the solid or of a region.
double change_of_volumes(const Model& from, const Model& to)
{
  const auto volumes_of = [](const Model& model) {
    std::vector<double> volumes = model.regions().measures;
    volumes.push_back(all_sum(model.grid().comm(), model.geometry().volumes().sum(0)));
    return volumes;
  };
  const std::vector<double> before = volumes_of(from), after = volumes_of(to);
  double largest = 0;
  for (std::size_t n = 0; n < before.size(); ++n)
    if (before[n] > 0) largest = std::max(largest, std::abs(after[n] / before[n] - 1));
  return largest;
}

/// The relative change of the inputs over a narrow side, near the cube root of the rounding error; and the most over a
/// wide one.
constexpr double narrow_change = 4e-6, wide_change = 0.02;

}  // namespace

Variant::Variant(Problem varied, const Balance& base, double change)
    : offset(change),
      problem(std::move(varied)),
      model(base.model().grid(), problem, &base.model()),
      balance(model, &base)
{
}

Variation::Variation(const Balance& base, std::size_t parameter, const RunRanges& ranges, double time, Vec temperature)
    : base_(base),
      name_(base.model().problem().parameters[parameter].first),
      value_(base.model().problem().parameters[parameter].second)
{
  const Model& model = base.model();
  const Problem& problem = model.problem();
  if (!model.traits().loads_are_continuous) {
    give_up("a load jumps with T");
    return;
  }
  double step = narrow_change * (value_ == 0 ? 1 : std::abs(value_));
  Problems varied{std::nullopt, read_at(step)};
  // The parameter's own size may say little of its effect.
  const double change = varied[1] ? relative_change(problem, varied[1].value(), ranges) : 0;
  if (change > 0 && (change < narrow_change / change_slack || change > change_slack * narrow_change))
    varied[1] =
        read_at(step *= std::clamp(narrow_change / change, value_ == 0 ? 1 / rescaling_at_zero : least_rescaling,
                                   value_ == 0 ? rescaling_at_zero : most_rescaling));
  varied[0] = read_at(-step);
  if (!is_smooth(varied)) return;

  const Problem &low = varied[0] ? varied[0].value() : problem, &high = varied[1] ? varied[1].value() : problem;
  const bool has_both = varied[0] && varied[1], moves_surfaces = moves_shapes(low, high);
  const Curvature curvature = has_both ? curvature_of(low, problem, high, ranges) : Curvature::smooth;
  if (curvature == Curvature::kink || (moves_surfaces && !model.geometry().follows_surfaces())) {
    give_up(curvature == Curvature::kink ? "the case has a kink or a jump at this value"
                                         : "it moves a surface that is a staircase of whole cells");
    return;
  }
  if (moves_surfaces) {
    const double span = has_both ? 2 * step : step, travel = travel_of_surfaces(low, high);
    wide_step_ = span * wide_change / std::max(relative_change(low, high, ranges), weakest_effect * narrow_change);
    if (travel > 0) wide_step_ = std::min(wide_step_, span * finest_width(model.grid()) / 2 / travel);
    else if (value_ != 0) wide_step_ = std::min(wide_step_, wide_change * std::abs(value_));
    if (!has_both || !moves_boxes_alone(low, high) || problem.analysis != Analysis::steady) {
      widen();
      return;
    }
  } else if (curvature == Curvature::none && problem.analysis == Analysis::steady && model.traits().is_linear &&
             !moves_probes(low, high)) {
    // Where the balance is linear in the parameter, one side serves as well as two. Resistances in series bend it.
    varied[0].reset();
    if (model.conduction().has_further_links()) varied[1] = read_at(step /= one_sided_shortening);
  }
  bool keeps_unknowns = true;
  make_sides(std::move(varied), step, [&](Variant& side) {
    keeps_unknowns = has_same_unknowns(model, side.model) && keeps_unknowns;
    if (!keeps_unknowns) return;
    side.balance.hold(time, temperature);
    side.balance.update(time, temperature);
  });
  if (keeps_unknowns || !has_derivative()) return;
  if (moves_surfaces) widen();
  else give_up("it turns voids into solid");
}

std::optional<Problem> Variation::read_at(double offset)
{
  std::optional<Problem> problem;
  const auto read = [&] { problem = base_.model().problem().with_parameters({{name_, value_ + offset}}); };
  refusal_ = refusal_from(read).value_or(refusal_);
  return problem;
}

bool Variation::is_smooth(const Problems& varied)
{
  std::optional<std::string> reason;
  for (const std::optional<Problem>& one : varied)
    if (one && !reason) reason = why_not_smooth(base_.model().problem(), *one);
  if (reason) give_up(*reason);
  return !reason;
}

void Variation::make_sides(Problems varied, double step, const std::function<void(Variant&)>& try_out)
{
  sides_ = {};
  for (int side = 0; side < 2; ++side) {
    const auto build = [&] {
      const double offset = (value_ + (side ? step : -step)) - value_;
      auto variant = std::make_unique<Variant>(std::move(varied[side].value()), base_, offset);
      try_out(*variant);
      sides_[side] = std::move(variant);
    };
    if (varied[side]) refusal_ = refusal_from(build).value_or(refusal_);
  }
  if (!sides_[0] && !sides_[1]) return give_up("on either side of its value, " + refusal_);
  for (std::unique_ptr<Variant>& one : sides_)
    if (!one) try_out(*(one = std::make_unique<Variant>(base_.model().problem(), base_, 0)));
}

void Variation::widen()
{
  assert(wide_step_ > 0);
  is_wide_ = true;
  for (int round = 0; round < widening_rounds; ++round) {
    Problems varied{read_at(-wide_step_), read_at(wide_step_)};
    if (!is_smooth(varied)) return;
    make_sides(std::move(varied), wide_step_, [](Variant&) {});
    if (!has_derivative()) return;
    // Half a cell may be much of a thin part.
    const double change =
        std::max(change_of_volumes(base_.model(), side(0).model), change_of_volumes(base_.model(), side(1).model));
    if (change <= most_volume_change * wide_change) return;
    wide_step_ *= aimed_volume_change * wide_change / change;
  }
}

void Variation::give_up(const std::string& reason)
{
  warn(base_.model().grid().comm(), text("the sensitivities to -param_", name_, " are null: ", reason));
  sides_ = {};
}

}  // namespace calor
