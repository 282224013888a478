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
               const RowTable<double>& mass)
    : balance_(balance), bodies_(bodies), is_island_(is_island), solver_(solver), mass_(mass)
{
  if (signed_maximum(vector_of([&](const Index& node) { return -mass.at(node); })) > 0)
    throw bad_input("a source grows so fast with T that the matrix has a negative diagonal entry");
  root_ = vector_of([&](const Index& node) { return std::sqrt(mass.at(node)); });
  inverse_root_ = vector_of([&](const Index& node) { return mass.at(node) > 0 ? 1 / std::sqrt(mass.at(node)) : 0; });
  work_ = grid().create_vector();
  size_ = std::llround(all_sum(grid().comm(), balance.model().free_mask().sum(0)));
  islands_ = std::llround(bodies.sum([&](int body) { return is_island[body]; }));
  island_masses_ = island_products(root_);
  const auto per_mass = [&](const RowTable<double>& table, int component, double factor) {
    return signed_maximum(vector_of(
        [&](const Index& node) { return mass.at(node) > 0 ? factor * table.at(node, component) / mass.at(node) : 0; }));
  };
  growth_ = std::max(per_mass(balance.loads().table, Loads::film, -1), 0.0);
  set_shift(0);
  fastest_ = std::max(per_mass(solver.system().stencil().diagonal(), 0, 2), growth_);
}

Handle<Vec> Pencil::vector_of(const std::function<double(const Index&)>& value) const
{
  Handle<Vec> vector = grid().create_vector();
  const WriteView entries(vector);
  double* next = entries.data();
  grid().owned().for_each(
      [&](const Index& node) { *next++ = balance_.model().free_mask().at(node) != 0 ? value(node) : 0; });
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
  check(MatMult(solver_.system().matrix(), work_, result));
  unscale(result);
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

void Pencil::unscale(Vec y) const { check(VecPointwiseMult(y, inverse_root_, y)); }

Handle<Vec> Pencil::weights_with_idle_rows(double unit) const
{
  Handle<Vec> weights = grid().create_vector();
  const double idle = std::sqrt(4 * (fastest_ + shift_) / solver_.system().idle_diagonal);
  std::ranges::transform(ReadView(inverse_root_), WriteView(weights).data(),
                         [&](double weight) { return (weight > 0 ? weight : idle) / std::sqrt(unit); });
  return weights;
}

Handle<Mat> Pencil::matrix(double unit, bool assembled) const
{
  assert(!pins_);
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
    constants.push_back(vector_of([&](const Index& node) {
      return chosen[bodies_.body_at(grid().owned().offset(node))] * std::sqrt(mass_.at(node) / largest);
    }));
  }
  return constants;
}

}  // namespace calor
