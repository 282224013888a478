#include "analysis/transient/exponential.hpp"

#include <cmath>
#include <deque>

#include "grid/sweep.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Of the scale; a first step that changes no more shows the start of the response.
constexpr double first_visible_change = 0.1;
/// Of the span; these bound the count of steps, but a condition may come true far sooner than a history need show.
constexpr double least_shown_step = 1e-4, least_watched_step = 1e-9;
/// Of the time since the last jump; it gives about ten steps for each power of ten.
constexpr double step_per_age = 0.25;
/// A new shift costs the multigrid new smoothers, and convergence hardly depends on it within this factor.
constexpr double shift_slack = 1.5;
/// What has decayed for a while is smooth, and can be followed for this many times as long.
constexpr double reach_per_age = 8;
/// The error is smooth in log t, so times this factor apart sample it.
constexpr double sample_ratio = 1.4;
/// The shift is this over the geometric mean of the times served, so that it favours neither end.
constexpr double shift_times_time = 5;
/// A solve need only beat the reduction still wanted by this factor, within what rounding allows and what is of use.
constexpr double solve_margin = 3, tightest_solve = 1e-8, loosest_solve = 0.05;
/// Convergence is geometric, so the error is taken as these parts of the last change and of the one before.
constexpr double error_of_last = 0.5, error_of_earlier = 0.125;

/// Beyond the first of these counts, vectors are added for the sake of the present step alone.
constexpr std::size_t usual_vectors = 10, most_vectors = 60;
/// If the KSP still has this tolerance, the user has given none.
constexpr double unset_tolerance = 1e-6;

/// Reads the first vectors of a basis.
class BasisView {
public:
  BasisView(const std::vector<Handle<Vec>>& basis, std::size_t count)
  {
    for (std::size_t n = 0; n < count; ++n) views_.emplace_back(basis[n]);
  }
  [[nodiscard]] const double* line(std::size_t n, std::ptrdiff_t first) const { return views_[n].data() + first; }

  void add_to(double* target, const ReducedModel::Vector& factors, std::ptrdiff_t first, int length) const
  {
    for (std::size_t n = 0; n < factors.size(); ++n)
      vectorised<double>([&, from = line(n, first), factor = factors[n]](auto reg) {
        for_lanes(reg, length,
                  [=]<class V>(int i, V) { store(target + i, load<V>(target + i) + factor * load<V>(from + i)); });
      });
  }

private:
  std::deque<ReadView> views_;
};

double largest_of(const double* values, int length)
{
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (int i = 0; i < length; ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

}  // namespace

Exponential::Exponential(HeatEquation& equation, TS ts)
    : OwnMethod(equation, ts),
      linear_(equation.model().grid(), equation.model().problem(), {true, unset_tolerance}),
      load_(equation.create_state()),
      work_(equation.create_state())
{
  assert(equation.is_linear() && !equation.stiffness_changes());
  double tolerance = 0;
  check(KSPGetTolerances(linear_.ksp(), &tolerance, nullptr, nullptr, nullptr));
  loosens_solves_ = tolerance == unset_tolerance;
  set_method(ts, exponential_name, *this);
}

/// Its steps serve only to show the history, and to watch the conditions.
double Exponential::first_step(const Outlook& outlook)
{
  const double row = outlook.duration / fewest_steps;
  if (outlook.span <= row * step_stretch && !outlook.has_conditions) return row;
  const double shortest = (outlook.has_conditions ? least_watched_step : least_shown_step) * outlook.span;
  return std::min(std::max(time_to_change(first_visible_change * outlook.scale, outlook.duration), shortest), row);
}

/// Decay is slower the longer ago the last jump was.
double Exponential::next_step(const LastStep& last) const { return std::max(last.planned, step_per_age * last.age); }

void Exponential::advance(double time, double step, Vec state)
{
  const double reach = time + step - origin_;
  if (latest_jump_ != equation_.window().low || time < origin_ || reach < valid_.low || reach > valid_.high)
    build_basis(time, step, state);
  const LogEvent event("CalorBasis");
  const double from = time - origin_;
  ReducedModel::Vector change = reduced_.solution(from + step);
  std::ranges::transform(change, reduced_.solution(from), change.begin(), std::minus());
  const Unknowns& unknowns = equation_.model().unknowns();
  const BasisView basis(basis_, change.size());
  const WriteView values(state);
  unknowns.parallel_sections(
      [&](const Section& section) { basis.add_to(&values[section.first], change, section.first, section.length); });
  log_flops(2.0 * double(change.size()) * double(unknowns.size()));

  mean_ = first_power_;
  if (rank_of(equation_.model().grid().comm()) == 0)
    mean_.boundary -= (reduced_.last_outflow(from + step) - reduced_.last_outflow(from)) / step;
}

void Exponential::set_shift(double wanted)
{
  Operator& system = linear_.system();
  if (system.version() == 0 || wanted > shift_slack * system.shift() || shift_slack * wanted < system.shift())
    equation_.linearise(system, wanted);
}

void Exponential::build_basis(double time, double step, Vec state)
{
  latest_jump_ = equation_.window().low;
  origin_ = time;
  double end = 0, tolerance = 0;
  check(TSGetMaxTime(ts_, &end));
  check(TSGetTolerances(ts_, &tolerance, nullptr, nullptr, nullptr));
  const double age = std::max(time - latest_jump_, 0.0), left = std::min(end, equation_.window().high) - time;
  const double length = std::max(std::min(reach_per_age * std::max(step, age), left), step);
  std::vector<double> times{step};
  while (times.back() < length) times.push_back(std::min(sample_ratio * times.back(), length));

  Vec temperature = equation_.temperature(time, state);
  first_power_ = equation_.balance().net_inflow(temperature, load_);
  set_shift(shift_times_time / std::sqrt(std::max(step, std::min(age, length)) * length));
  reduced_ = ReducedModel(linear_.system().shift());
  heights_.clear();

  // The error is judged from the last two changes, because one may vanish by chance.
  std::vector<double> changes(times.size()), errors(times.size(), HUGE_VAL);
  double allowed = 0;
  for (std::size_t worst = times.size() - 1; errors[worst] > allowed;) {
    if (reduced_.size() == most_vectors)
      throw not_converged("-ts_type exponential cannot reach its tolerance: loosen it, or use arkimex");
    const double size = find_residual(times[worst]);
    allowed = std::max(tolerance, equation_.plan().absolute_tolerance ? 0 : equation_.plan().tolerance * size);
    const double needed = reduced_.size() > 0 ? allowed / errors[worst] : equation_.plan().tolerance / 2;
    if (loosens_solves_)
      set_relative_tolerance(linear_.ksp(), std::clamp(needed / solve_margin, tightest_solve, loosest_solve));
    if (!linear_.solve(work_, spare_vector())) throw not_converged(linear_.failure());
    const ReducedModel before = reduced_;
    const bool is_new = add_spare_vector();
    for (std::size_t n = 0; n < times.size(); ++n) {
      const double change = distance(before, times[n]);
      errors[n] = is_new ? std::max(error_of_last * change, error_of_earlier * std::exchange(changes[n], change)) : 0;
    }
    worst = reduced_.size() < usual_vectors ? std::ranges::max_element(errors) - errors.begin() : 0;
  }
  check(VecSet(spare_vector(), 1));
  add_spare_vector();
  const auto first_poor = std::ranges::find_if(errors, [&](double error) { return error > allowed; });
  valid_ = {age >= step ? 0 : step / 2, times[first_poor - errors.begin() - 1] * step_stretch};
}

Vec Exponential::spare_vector()
{
  if (basis_.size() == reduced_.size()) basis_.push_back(equation_.create_state());
  return basis_[reduced_.size()];
}

/// Clears the spare vector off the free unknowns, makes those that store no heat follow the others, and projects the
/// equation on it.
bool Exponential::add_spare_vector()
{
  const Unknowns& unknowns = equation_.model().unknowns();
  const std::size_t count = reduced_.size() + 1;
  Vec added = spare_vector();
  linear_.system().eliminate_massless(added);
  check(MatMult(linear_.system().matrix(), added, work_));
  const LogEvent event("CalorBasis");
  std::vector<ThreadSum> sums(2 * count + 1);
  std::vector<double> heights(unknowns.sections());
  {
    const BasisView basis(basis_, count - 1);
    const WriteView entries(added);
    const ReadView products(work_), loads(load_);
    unknowns.parallel_sections([&](const Section& section) {
      const std::ptrdiff_t first = section.first;
      const int length = section.length;
      const double *free = equation_.model().free_mask().along(section), *product = &products[first];
      const double* capacity = equation_.storage().reference().along(section);
      double* v = &entries[first];
      for (int i = 0; i < length; ++i) v[i] *= free[i];
      heights[unknowns.number_of(section)] = largest_of(v, length);
      const auto sum = [&](auto term) {
        return vectorised<double>([&](auto reg) { return for_lanes(reg, length, term); });
      };
      for (std::size_t n = 0; n < count; ++n) {
        const double* u = n + 1 < count ? basis.line(n, first) : v;
        sums[n].add(sum([=]<class V>(int i, V) { return load<V>(u + i) * load<V>(capacity + i) * load<V>(v + i); }));
        sums[count + n].add(sum([=]<class V>(int i, V) { return load<V>(u + i) * load<V>(product + i); }));
      }
      sums.back().add(sum([=, f = &loads[first]]<class V>(int i, V) { return load<V>(f + i) * load<V>(v + i); }));
    });
  }
  log_flops((5.0 * double(count) + 3) * double(unknowns.size()));
  std::vector<double> totals;
  std::ranges::transform(sums, std::back_inserter(totals), &ThreadSum::total);
  MPI_Comm comm = equation_.model().grid().comm();
  all_reduce<double>(comm, totals, MPI_SUM);
  const auto middle = totals.begin() + std::ptrdiff_t(count);
  if (!reduced_.add({totals.begin(), middle}, {middle, totals.end() - 1}, totals.back())) return false;
  heights_.push_back(all_max(comm, largest_of(heights.data(), int(heights.size()))));
  return true;
}

/// Leaves f - K u - C du/dt in `work_`, and returns the largest entry of u.
double Exponential::find_residual(double time)
{
  const Unknowns& unknowns = equation_.model().unknowns();
  const ReducedModel::Vector solution = reduced_.solution(time);
  ReducedModel::Vector stored = reduced_.rate(time);  // less the part that the shift will take away
  for (std::size_t n = 0; n < stored.size(); ++n) stored[n] -= linear_.system().shift() * solution[n];
  Vec change = spare_vector();
  std::vector<double> heights(unknowns.sections());
  {
    const LogEvent event("CalorBasis");
    const BasisView basis(basis_, solution.size());
    const WriteView changes(change), residuals(work_);
    const ReadView loads(load_);
    unknowns.parallel_sections([&](const Section& section) {
      const std::ptrdiff_t first = section.first;
      const int length = section.length;
      const double *capacity = equation_.storage().reference().along(section), *f = &loads[first];
      double *u = &changes[first], *r = &residuals[first];
      std::fill_n(u, length, 0.0);
      std::fill_n(r, length, 0.0);
      basis.add_to(u, solution, first, length);
      basis.add_to(r, stored, first, length);
      for (int i = 0; i < length; ++i) r[i] = f[i] - capacity[i] * r[i];
      heights[unknowns.number_of(section)] = largest_of(u, length);
    });
    log_flops((4.0 * double(solution.size()) + 2) * double(unknowns.size()));
  }
  linear_.system().residual(work_, change, work_);
  return all_max(equation_.model().grid().comm(), largest_of(heights.data(), int(heights.size())));
}

/// A bound on the largest difference from the solution on fewer vectors.
double Exponential::distance(const ReducedModel& other, double time) const
{
  const ReducedModel::Vector ours = reduced_.solution(time), theirs = other.solution(time);
  double sum = 0;
  for (std::size_t n = 0; n < ours.size(); ++n)
    sum += heights_[n] * std::abs(ours[n] - (n < theirs.size() ? theirs[n] : 0));
  return sum;
}

}  // namespace calor
