#include "analysis/eigen/pencil.hpp"

#include <cmath>

#include "operator/jacobian.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

double signed_maximum(Vec vector)
{
  double largest = 0;
  check(VecMax(vector, nullptr, &largest));
  return largest;
}

}  // namespace

Pencil::Pencil(Balance& balance, const Bodies& bodies, const std::vector<bool>& is_island, LinearSolver& solver,
               const StateTable& mass)
    : balance_(balance), bodies_(bodies), is_island_(is_island), solver_(solver), mass_(mass)
{
  if (signed_maximum(vector_of([&](std::ptrdiff_t entry) { return -mass[entry]; })) > 0)
    throw bad_input("a source grows so fast with T that the matrix has a negative diagonal entry");
  root_ = vector_of([&](std::ptrdiff_t entry) { return std::sqrt(mass[entry]); });
  inverse_root_ = vector_of([&](std::ptrdiff_t entry) { return 1 / std::sqrt(mass[entry]); });
  work_ = create_vector();
  const std::int64_t massless = all_sum<std::int64_t>(grid().comm(), std::ranges::count(mass.further, 0));
  has_massless_ = massless > 0;
  size_ = std::llround(all_sum(grid().comm(), balance.model().free_mask().total())) - massless;
  islands_ = std::llround(bodies.sum([&](int body) { return is_island[body]; }));
  island_masses_ = island_products(root_);
  set_shift(0);
  growth_ = find_growth();
  const StateTable diagonal = solver.system().diagonal();
  fastest_ = std::max(
      signed_maximum(vector_of([&](std::ptrdiff_t entry) { return 2 * diagonal[entry] / mass[entry]; })), growth_);
}

double Pencil::find_growth() const
{
  const RowTable<double>& loads = balance_.loads().table;
  double growth = signed_maximum(vector_of([&](std::ptrdiff_t entry) {
    return entry < loads.box().size() ? -loads.at(loads.box().index(entry), Loads::film) / mass_[entry] : 0;
  }));
  if (const Border* border = solver_.system().border())
    for (const auto& [entry, slope] : border->coupling().source_slopes(grid().comm()))
      if (slope < 0) growth = mass_[entry] > 0 ? std::max(growth, -slope / mass_[entry]) : HUGE_VAL;
  growth = all_max(grid().comm(), growth);
  if (std::isinf(growth)) throw bad_input("a node whose power grows with T has no decay rate unless it has a capacity");
  return std::max(growth, 0.0);
}

Index Pencil::place_of(std::ptrdiff_t entry) const
{
  const Box& box = grid().owned();
  return entry < box.size() ? box.index(entry) : Index{int(entry - box.size()), -1, 0};
}

Handle<Vec> Pencil::vector_of(const std::function<double(std::ptrdiff_t)>& value) const
{
  Handle<Vec> vector = create_vector();
  const WriteView entries(vector);
  balance_.model().unknowns().for_sections([&](const Section& section) {
    const double *free = balance_.model().free_mask().along(section), *mass = mass_.along(section);
    for (int i = 0; i < section.length; ++i)
      if (free[i] != 0 && mass[i] != 0) entries[section.first + i] = value(section.first + i);
  });
  return vector;
}

void Pencil::set_shift(double shift)
{
  balance_.pin(pins_ = nullptr);
  linearise(solver_.system(), balance_, work_, Linearisation::picard, &mass_, shift_ = shift);
}

void Pencil::pin_islands()
{
  std::vector<Pinning> how;
  for (const bool is_island : is_island_) how.push_back(is_island ? Pinning::one_node : Pinning::none);
  balance_.pin(pins_ = pins_for(balance_, bodies_, how, [](auto&&...) { return 0.0; }));
  linearise(solver_.system(), balance_, work_, Linearisation::picard, &mass_, shift_ = 0);
}

void Pencil::multiply(Vec y, Vec result) const
{
  assert(!pins_);
  check(VecPointwiseMult(work_, inverse_root_, y));
  solver_.system().eliminate_massless(work_);
  check(MatMult(solver_.system().matrix(), work_, result));
  check(VecPointwiseMult(result, inverse_root_, result));
}

void Pencil::solve(Vec y, Vec result) const
{
  check(VecCopy(y, work_));
  if (pins_) remove_island_constants(work_);
  check(VecPointwiseMult(work_, root_, work_));
  if (pins_) {
    const WriteView heat(work_);
    for (const Pins::Run& pin : pins_->runs) heat[pin.first] = 0;
  }
  check(VecSet(result, 0));
  if (!solver_.solve(work_, result)) throw not_converged(solver_.failure());
  check(VecPointwiseMult(result, root_, result));
  if (pins_) remove_island_constants(result);
}

void Pencil::unscale(Vec y)
{
  check(VecPointwiseMult(y, inverse_root_, y));
  if (has_massless_ && pins_) set_shift(0);
  solver_.system().eliminate_massless(y);
  balance_.model().tie(y);
}

Handle<Vec> Pencil::weights_with_idle_rows(double unit) const
{
  Handle<Vec> weights = create_vector();
  const double idle = std::sqrt(4 * (fastest_ + shift_) / solver_.system().idle_diagonal);
  std::ranges::transform(ReadView(inverse_root_), WriteView(weights).data(),
                         [&](double weight) { return (weight > 0 ? weight : idle) / std::sqrt(unit); });
  return weights;
}

Handle<Mat> Pencil::matrix(double unit, bool assembled) const
{
  assert(!pins_ && !has_massless_);
  const auto weights = std::make_shared<Handle<Vec>>(weights_with_idle_rows(unit));
  if (!assembled)
    return create_shell(work_, [this, weights](Vec y, Vec result) {
      check(VecPointwiseMult(work_, *weights, y));
      check(MatMult(solver_.system().matrix(), work_, result));
      check(VecPointwiseMult(result, *weights, result));
    });
  Handle<Mat> scaled;
  check(MatDuplicate(solver_.system().matrix(), MAT_COPY_VALUES, scaled.out()));
  check(MatDiagonalScale(scaled, *weights, *weights));
  check(MatSetOption(scaled, MAT_SYMMETRIC, PETSC_TRUE));
  return scaled;
}

void Pencil::lend_preconditioner(PC pc, double unit) const
{
  make_shell(pc, [this, weights = std::make_shared<Handle<Vec>>(weights_with_idle_rows(unit))](Vec y, Vec result) {
    check(VecPointwiseDivide(work_, y, *weights));
    check(PCApply(solver_.pc(), work_, result));
    check(VecPointwiseDivide(result, result, *weights));
  });
}

/// Of y with each island's B^1/2.
std::vector<double> Pencil::island_products(Vec y) const
{
  const ReadView root(root_), values(y);
  std::vector<double> products(bodies_.count());
  for (const Bodies::Run& run : bodies_.runs())
    if (const int body = bodies_.body_of(run); is_island_[body])
      for (int n = 0; n < run.count; ++n) products[body] += root[run.first + n] * values[run.first + n];
  bodies_.combine(products, MPI_SUM);
  return products;
}

void Pencil::remove_island_constants(Vec y) const
{
  const std::vector<double> products = island_products(y);
  const ReadView root(root_);
  const WriteView values(y);
  for (const Bodies::Run& run : bodies_.runs())
    if (const int body = bodies_.body_of(run); is_island_[body])
      for (int n = 0; n < run.count; ++n)
        values[run.first + n] -= root[run.first + n] * products[body] / island_masses_[body];
}

std::vector<Handle<Vec>> Pencil::island_constants(int most) const
{
  std::vector<Handle<Vec>> constants;
  std::vector<double> left = island_masses_;
  const int rank = rank_of(grid().comm());
  while (std::ssize(constants) < std::min<std::int64_t>(most, islands_)) {
    const auto own = std::ranges::max_element(left);
    const double mass = own == left.end() ? 0 : *own, largest = all_max(grid().comm(), mass);
    std::vector<double> chosen(left.size());
    if (all_max(grid().comm(), mass == largest ? rank : -1) == rank) chosen[own - left.begin()] = 1;
    bodies_.combine(chosen, MPI_MAX);
    for (std::size_t body = 0; body < left.size(); ++body) left[body] *= 1 - chosen[body];
    constants.push_back(vector_of(
        [&](std::ptrdiff_t entry) { return chosen[bodies_.body_at(entry)] * std::sqrt(mass_[entry] / largest); }));
  }
  return constants;
}

}  // namespace calor
