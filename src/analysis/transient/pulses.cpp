#include "analysis/transient/pulses.hpp"

#include "analysis/transient/schedule.hpp"

namespace calor {
namespace {

/// The median of this many samples is a load's usual value, even if some fall on pulses.
constexpr std::size_t usual_samples = 15;
/// This many halvings of a span exhaust the digits of a time.
constexpr int deepest_burst = 60;
/// Each burst costs a pass over the grid, and a few give the scale.
constexpr std::size_t most_bursts = 5;
/// Bounds may never close in, so a search gives up after this many, and assumes the worst.
constexpr int most_search_tries = 300;
/// Of a load's size; less is the rounding of its formula.
constexpr double load_rounding = 1e-12;
/// This many times the negligible heat condemns a step, so the search can end.
constexpr double decisive_excess = 100;
/// Each of a step's six gaps may hide this part of its allowed error, which leaves some for the rule.
constexpr double share_of_gap = 0.125;
/// Of the heat that a load has given; the far tail of a pulse need not be resolved.
constexpr double negligible_tail = 1e-4;
/// Short explicit steps are many, so this many are tried as one.
constexpr double steps_per_stride = 32;
/// In s; it ends the halving at t = 0, where a time has no margin.
constexpr double briefest_pulse = 1e-30;
/// Of a fixed step's heat; a smaller error is that of the method's order, and no missed pulse.
constexpr double missed_in_step = 0.1;
/// Of a load's heat; missing more than twice the 1% that adaptive steps keep to deserves a warning.
constexpr double missed_in_run = 0.02;
/// Of a load's size; a kink changes it by less across a break.
constexpr double least_jump = 1e-6;

/// A step may be wrong by this part of its own heat, and this part of the strongest burst.
constexpr double error_of_step = 2e-3, error_of_burst = 2e-5;

bool is_finite(const Interval& values) { return std::isfinite(values.low) && std::isfinite(values.high); }

/// How far `inner` reaches beyond both `a` and `b`.
double excess_of(const Interval& inner, const Interval& a, const Interval& b)
{
  return std::max({inner.high - std::max(a.high, b.high), std::min(a.low, b.low) - inner.low, 0.0});
}

/// The largest parts of a formula that depend on t, and on no temperature and no map, whose values differ between
/// ranks.
std::vector<Expression> parts_free_of_fields(const Expression& whole)
{
  const formula::Graph& graph = whole.graph();
  formula::Builder builder;
  const std::vector<formula::Term> terms = builder.insert(graph);
  std::vector<bool> reads_field;
  std::vector<Expression> parts;
  for (const formula::Node& node : graph) {
    reads_field.push_back(node.map || node.variables & of_state ||
                          std::ranges::any_of(node.operands, [&](int n) { return n >= 0 && reads_field[n]; }));
    for (const int n : node.operands)
      if (reads_field.back() && n >= 0 && !reads_field[n] && graph[n].variables & only(Variable::t))
        parts.emplace_back(builder.finish(terms[n]));
  }
  return reads_field.back() ? parts : std::vector{whole};
}

}  // namespace

Interval Pulses::Watched::over(const Interval& times) const
{
  return formula.bounds({extent[0], extent[1], extent[2], times, {}});
}

double Pulses::Watched::departure(const Interval& values) const
{
  return is_finite(values) ? std::max(std::abs(values.low - usual.low), std::abs(values.high - usual.high)) : 0;
}

Pulses::Pulses(const std::vector<TimedFormula>& formulas, const Interval& run, int order, const double* switches)
    : order_(order), span_(run)
{
  const Untrapped untrapped;
  for (const TimedFormula& timed : formulas)
    for (const Expression& part : parts_free_of_fields(timed.formula)) {
      watch(part, timed, run, switches);
      if (!part.depends_on_position()) continue;
      // The bounds over a box may be infinite, and do not show a dip in a spot.
      const Ranges place =
          find_peak(part.with_switches(switches), {timed.extent[0], timed.extent[1], timed.extent[2], run, {}}).place;
      watch(part, {timed.formula, {place[0], place[1], place[2]}}, run, switches);
    }
}

void Pulses::watch(const Expression& formula, const TimedFormula& whole, const Interval& run, const double* switches)
{
  Watched load{formula, formula.with_switches(switches), whole.extent, whole.formula.label()};
  if (std::ranges::any_of(loads_,
                          [&](const Watched& other) { return other.extent == load.extent && other.given == formula; }))
    return;
  std::array<double, usual_samples> lows{}, highs{};
  for (std::size_t n = 0; n < lows.size(); ++n) {
    const double time = part_way(run, std::fmod(double(n + 1) * golden, 1));
    const Interval values = load.over({time, time});
    if (is_finite(values)) lows[n] = values.low, highs[n] = values.high;
  }
  std::ranges::sort(lows);
  std::ranges::sort(highs);
  load.usual = {lows[lows.size() / 2], highs[highs.size() / 2]};
  loads_.push_back(std::move(load));
}

void Pulses::set_switches(const double* states)
{
  for (Watched& load : loads_) load.formula = load.given.with_switches(states);
}

void Pulses::enter(const Interval& span)
{
  span_ = span;
  sound_until_ = next_look_ = -HUGE_VAL;
  for (Watched& load : loads_) load.impulse.reset();
}

/// Also returns a low estimate of its integral.
std::pair<Pulses::Burst, double> Pulses::strongest(const Watched& load, const Interval& span)
{
  const auto bound = [&](const Interval& times) { return excess_of(load.over(times), load.usual, load.usual); };
  Interval part = span;
  Burst burst{part_way(span, golden), span.high - span.low};
  double impulse = 0;
  for (int depth = 0; depth < deepest_burst; ++depth) {
    const double length = part.high - part.low, middle = part_way(part, 0.5);
    double least = HUGE_VAL;
    for (const double fraction : {golden / 2, golden, 2 * golden}) {
      const double time = part_way(part, fraction);
      least = std::min(least, load.departure(load.over({time, time})));
    }
    if (least * length > impulse)
      std::tie(burst, impulse) = std::pair(Burst{part_way(part, golden), length}, least * length);
    if (!(bound(part) * length > 2 * impulse)) break;
    part = bound({part.low, middle}) >= bound({middle, part.high}) ? Interval{part.low, middle}
                                                                   : Interval{middle, part.high};
  }
  return {burst, impulse};
}

std::vector<Pulses::Burst> Pulses::bursts(const Interval& span) const
{
  const Untrapped untrapped;
  std::vector<Burst> found{{part_way(span, golden), span.high - span.low}};
  for (const Watched& load : loads_)
    if (const Burst burst = strongest(load, span).first;
        found.size() < most_bursts && !std::ranges::count(found, burst))
      found.push_back(burst);
  return found;
}

/// Bisects for what lies hidden between two samples.
struct Pulses::Search {
  const Watched& load;
  double negligible;
  bool has_break;  ///< at which the bounds may never close in
  int tries = most_search_tries;

  double hidden(const Interval& times, const Interval& first, const Interval& last)
  {
    const Interval bounds = load.over(times);
    const double length = times.high - times.low, middle = part_way(times, 0.5);
    const double room =
        is_finite(bounds) ? length * (excess_of(bounds, first, last) - load_rounding * magnitude_of(bounds)) : 0;
    if (room <= negligible) return 0;
    if (--tries < 0) return room;
    const Interval centre = load.over({middle, middle});
    if (!is_finite(centre)) return 0;
    const double seen = excess_of(centre, first, last) * length / 2;
    if (seen > decisive_excess * negligible) return seen;
    if (middle <= times.low || middle >= times.high) return has_break ? 0 : room;
    return seen + hidden({times.low, middle}, first, centre) + hidden({middle, times.high}, centre, last);
  }
};

Pulses::Verdict Pulses::judge(const Watched& load, const Interval& step, double floor, bool has_break) const
{
  const double length = step.high - step.low;
  const Interval bounds = load.over(step);
  if (bounds.low == bounds.high) return {length * load.departure(bounds)};

  using Rule = std::array<double, 7>;
  constexpr Rule simpson{1.0 / 18, 4.0 / 18, 2.0 / 18, 4.0 / 18, 2.0 / 18, 4.0 / 18, 1.0 / 18};
  // By order: the two rectangles; trapezium and midpoint; Radau's rule and its mirror image.
  constexpr std::array<std::array<Rule, 2>, 3> rules{{{{{1}, {0, 0, 0, 0, 0, 0, 1}}},
                                                      {{{0.5, 0, 0, 0, 0, 0, 0.5}, {0, 0, 0, 1}}},
                                                      {{{0, 0, 0.75, 0, 0, 0, 0.25}, {0.25, 0, 0, 0, 0.75}}}}};
  std::array<Interval, 7> samples;
  const auto time_of_sample = [&](std::size_t n) { return n == 6 ? step.high : part_way(step, double(n) / 6); };
  Verdict verdict;
  double size = 0;
  for (std::size_t n = 0; n < samples.size(); ++n) {
    samples[n] = load.over({time_of_sample(n), time_of_sample(n)});
    if (!is_finite(samples[n])) return {};
    verdict.gross += length * simpson[n] * load.departure(samples[n]);
    size = std::max(size, magnitude_of(samples[n]));
  }
  for (const Rule& rule : rules[order_ - 1])
    for (const auto side : {&Interval::low, &Interval::high}) {
      double error = 0;
      for (std::size_t n = 0; n < samples.size(); ++n) error += (rule[n] - simpson[n]) * samples[n].*side;
      verdict.error = std::max(verdict.error, length * (std::abs(error) - load_rounding * size));
    }
  Search search{load, (error_of_step * verdict.gross + floor) * share_of_gap, has_break};
  for (std::size_t n = 1; n < samples.size(); ++n)
    verdict.error += search.hidden({time_of_sample(n - 1), time_of_sample(n)}, samples[n - 1], samples[n]);
  return verdict;
}

bool Pulses::is_sound(Watched& load, const Interval& step)
{
  const double floor = error_of_burst * std::max(load.impulse.value_or(0), negligible_tail * load.largest);
  const auto [gross, error] = judge(load, step, floor);
  if (error <= error_of_step * gross + floor) {
    load.largest = std::max(load.largest, gross);
    if (load.impulse) load.impulse = std::max(*load.impulse, gross);
    return true;
  }
  if (load.impulse) return false;
  load.impulse = strongest(load, {span_.low, std::max(span_.high, step.high)}).second;
  return is_sound(load, step);
}

bool Pulses::skips_ahead(const Interval& step, double end)
{
  if (step.high <= sound_until_) return true;
  if (step.low < next_look_) return false;
  const Interval stride{step.low, std::min(part_way(step, steps_per_stride), end)};
  next_look_ = stride.high;
  if (stride.high <= step.high || !std::ranges::all_of(loads_, [&](Watched& load) { return is_sound(load, stride); }))
    return false;
  sound_until_ = stride.high;
  return true;
}

double Pulses::sound_step(double time, double step)
{
  if (loads_.empty()) return step;
  const Untrapped untrapped;
  const auto within_span = [&] {
    const double low = std::max(time, span_.low);
    return Interval{low, std::max(time + step - time_margin(time + step), low)};
  };
  if (skips_ahead(within_span(), span_.high)) return step;
  const double shortest = std::max(shortest_step(time), briefest_pulse);
  for (Watched& load : loads_)
    while (!load.is_too_short && !is_sound(load, within_span())) {
      load.is_too_short = step < shortest;
      load.worst_time = time;
      step /= 2;
    }
  return step;
}

void Pulses::audit(const Interval& step, bool has_break)
{
  if (loads_.empty() || step.high <= sound_until_) return;
  const Untrapped untrapped;
  const bool skips = !has_break && skips_ahead(step, span_.high);
  for (Watched& load : loads_) {
    const auto [gross, error] =
        judge(load, {step.low, skips ? sound_until_ : step.high}, negligible_tail * load.gross, has_break);
    load.gross += gross;
    if (error <= missed_in_step * gross) continue;
    load.missed += error;
    if (error > load.worst) std::tie(load.worst, load.worst_time) = std::pair(error, step.low);
  }
}

bool Pulses::jumps_between(double before, double after) const
{
  const Untrapped untrapped;
  return std::ranges::any_of(loads_, [&](const Watched& load) {
    const Interval first = load.over({before, before}), last = load.over({after, after});
    const double rise = std::max(std::abs(first.low - last.low), std::abs(first.high - last.high));
    return rise > least_jump * std::max(magnitude_of(first), magnitude_of(last));
  });
}

std::vector<std::string> Pulses::warnings() const
{
  std::vector<std::string> labels, messages;
  for (const Watched& load : loads_) {
    if ((!load.is_too_short && load.missed <= missed_in_run * load.gross) || std::ranges::count(labels, load.label))
      continue;
    labels.push_back(load.label);
    messages.push_back(load.is_too_short
                           ? text(load.label, " changes too fast near t = ", load.worst_time,
                                  " for any step to follow, so its heat may be wrong")
                           : text("the step from t = ", load.worst_time, " passes over a pulse or a jump of ",
                                  load.label, ", so its heat may be wrong: shorten -ts_dt, or leave it out"));
  }
  return messages;
}

}  // namespace calor
