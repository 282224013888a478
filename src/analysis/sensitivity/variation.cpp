#include "analysis/sensitivity/variation.hpp"

#include <cmath>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Returns the message with which `work` is refused, if it is.
std::optional<std::string> refusal_from(const std::function<void()>& work)
{
  try {
    work();
    return {};
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    return error.what();
  }
}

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

}  // namespace

Variant::Variant(Problem varied, const Balance& base, double change)
    : offset(change),
      problem(std::move(varied)),
      model(base.model().grid(), problem, &base.model()),
      balance(model, &base)
{
}

Variation::Variation(const Balance& base, std::size_t parameter, const RunRanges& ranges,
                     const std::function<void(Variant&)>& try_out)
    : comm_(base.model().grid().comm()), name_(base.model().problem().parameters[parameter].first)
{
  if (const auto reason = make_sides(base, base.model().problem().parameters[parameter].second, ranges, try_out))
    give_up(*reason);
}

std::optional<std::string> Variation::make_sides(const Balance& base, double value, const RunRanges& ranges,
                                                 const std::function<void(Variant&)>& try_out)
{
  const Problem& problem = base.model().problem();
  std::array<std::optional<Problem>, 2> varied;
  std::string refusal;
  const auto vary = [&](int side, double step) {
    varied[side].reset();
    const auto read = [&] { varied[side] = problem.with_parameters({{name_, value + (side ? step : -step)}}); };
    refusal = refusal_from(read).value_or(refusal);
  };
  // Near the cube root of the rounding error, but well within the ramp that stands for a load's jump.
  const double wanted = problem.plan.newton.has_ramps ? 1e-8 : 4e-6;
  double step = wanted * (value == 0 ? 1 : std::abs(value));
  vary(1, step);
  // The parameter's own size may say little of its effect.
  const double change = varied[1] ? relative_change(problem, varied[1].value(), ranges) : 0;
  if (change > 0 && (change < wanted / 30 || change > 30 * wanted)) {
    step *= std::clamp(wanted / change, value == 0 ? 1e-9 : 1e-2, value == 0 ? 1e9 : 1e3);
    vary(1, step);
  }
  vary(0, step);

  for (const std::optional<Problem>& one : varied)
    if (auto reason = one ? why_not_smooth(problem, *one) : std::nullopt) return reason;
  if (varied[0] && varied[1]) {
    const Problem &low = varied[0].value(), &high = varied[1].value();
    const Curvature curvature = curvature_of(low, problem, high, ranges);
    if (curvature == Curvature::kink) return "the case has a kink or a jump at this value";
    // Where the balance is linear in the parameter, one side serves as well as two. Resistances in series bend it.
    if (curvature == Curvature::none && problem.analysis == Analysis::steady && base.model().is_linear() &&
        !moves_shapes(low, high) && !moves_probes(low, high)) {
      varied[0].reset();
      if (base.model().conduction().has_further_links()) vary(1, step /= 20);
    }
  }

for (int side = 0; side < 2; ++side) {
    std::optional<Problem>& one = varied[side];
    if (!one) continue;
    if (moves_shapes(problem, *one) && !base.model().geometry().follows_surfaces())
      return "it moves a surface that is a staircase of whole cells";
    const auto build = [&, moved = &*one] {
      auto variant = std::make_unique<Variant>(std::move(*moved), base, (value + (side ? step : -step)) - value);
      if (!has_same_unknowns(base.model(), variant->model))
        throw bad_input("nodes enter or leave the solid, or a held region");
      try_out(*variant);
      sides_[side] = std::move(variant);
    };
    refusal = refusal_from(build).value_or(refusal);
  }
  if (!sides_[0] && !sides_[1]) return "on either side of its value, " + refusal;
  for (std::unique_ptr<Variant>& one : sides_)
    if (!one) try_out(*(one = std::make_unique<Variant>(problem, base, 0)));
  return {};
}

void Variation::give_up(const std::string& reason)
{
  warn(comm_, text("the sensitivities to -param_", name_, " are null: ", reason));
  sides_ = {};
}

}  // namespace calor
