#include "solvers/multigrid/band_solver.hpp"

#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {

BandSolver::Numbering::Numbering(const Operator& system)
    : nodes(system.grid().partition().whole().high), periodic(system.grid().partition().periodic)
{
  Index axes{0, 1, 2};
  std::ranges::stable_sort(axes, {}, [&](int axis) { return nodes[axis]; });
  for (const int axis : axes) {
    strides[axis] = int(std::min(size, 1e9));
    if (nodes[axis] > 1) half_width += size * system.grid().reach()[axis] * (periodic[axis] ? 2 : 1);
    size *= nodes[axis];
  }
}

int BandSolver::Numbering::operator()(const Index& node) const
{
  int number = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const int count = nodes[axis], at = periodic[axis] ? (node[axis] + count) % count : node[axis];
    number += strides[axis] * (!periodic[axis] ? at : 2 * at < count ? 2 * at : 2 * (count - at) - 1);
  }
  return number;
}

bool BandSolver::is_cheap(const Operator& system)
{
  // A solve by cycles costs some hundreds of flops for each node, and the overheads of half a million.
  const Numbering number(system);
  const double flops = 2 * number.size * number.half_width * number.half_width;
  return number.size <= 20000 && flops <= 300 * number.size + 5e5;
}

BandSolver::BandSolver(const Operator& system)
    : system_(system),
      number_(system),
      size_(int(number_.size)),
      width_(int(number_.half_width)),
      band_(std::size_t(size_) * (2 * width_ + 1)),
      values_(size_),
      f_(system.grid().partition(), {}),
      u_(system.grid().partition(), {})
{
}

void BandSolver::set_shift(double shift)
{
  const std::pair now{system_.version(), shift};
  if (std::exchange(factored_, now) == now) return;
  const LogEvent event("CalorBandFactor");
  fill(system_.stencil(), false);
  if (factor()) return;
  // A source that grows with T has made it indefinite. As with the cycle, the Krylov method must find that out.
  fill(system_.stencil(), true);
  factor();
}

void BandSolver::fill(const Stencil<double>& stencil, bool clamped)
{
  const double least = clamped ? 0 : -HUGE_VAL;
  std::ranges::fill(band_, 0);
  stencil.box().for_each([&](const Index& node) {
    const int own = number_(node);
    double* entries = row(own);
    const double sink = stencil.visit_links(node, [&](const Index& offset, double conductance) {
      entries[number_(node + offset) - own] -= std::max(conductance, least);
      entries[0] += std::max(conductance, least);
    });
    entries[0] += clamped ? std::abs(sink) : sink;
  });
  if (size_of(system_.grid().comm()) > 1) all_reduce<double>(system_.grid().comm(), band_, MPI_SUM);
}

/// Returns whether every pivot was positive. One that is not is replaced.
bool BandSolver::factor()
{
  bool is_definite = true;
  for (int n = 0; n < size_; ++n) {
    double* upper = row(n);
    is_definite = is_definite && upper[0] > 0;
    upper[0] = 1 / (upper[0] > 0 ? upper[0] : system_.idle_diagonal);
    const int count = std::min(width_, size_ - 1 - n);
    for (int below = 1; below <= count; ++below) {
      double* lower = row(n + below) - below;
      const double multiplier = lower[0] *= upper[0];
      if (multiplier == 0) continue;
#pragma omp simd
      for (int i = 1; i <= count; ++i) lower[i] -= multiplier * upper[i];
    }
  }
  log_flops(2.0 * size_ * width_ * width_);
  return is_definite;
}

void BandSolver::apply(const RowWork& first, const RowWork& last)
{
  const LogEvent event("CalorBandSolve");
  const Box& box = f_.box();
  if (first) box.for_rows(first);
  std::ranges::fill(values_, 0);
  box.for_each([&](const Index& node) { values_[number_(node)] = f_[node]; });
  if (size_of(system_.grid().comm()) > 1) all_reduce<double>(system_.grid().comm(), values_, MPI_SUM);

  const auto less_known = [&](int n, int from, int to) {
    const double *entries = row(n), *x = &values_[n];
    double rest = x[0];
    for (int i = from; i <= to; ++i) rest -= entries[i] * x[i];
    return rest;
  };
  for (int n = 0; n < size_; ++n) values_[n] = less_known(n, -std::min(width_, n), -1);
  for (int n = size_; n-- > 0;) values_[n] = row(n)[0] * less_known(n, 1, std::min(width_, size_ - 1 - n));

  box.for_each([&](const Index& node) { u_[node] = values_[number_(node)]; });
  if (last) box.for_rows(last);
  log_flops(4.0 * size_ * width_);
}

std::vector<std::string> BandSolver::describe() const
{
  return {text("level 0: ", number_.nodes[0], " x ", number_.nodes[1], " x ", number_.nodes[2],
               " nodes, solved directly within a half-bandwidth of ", width_)};
}

}  // namespace calor
