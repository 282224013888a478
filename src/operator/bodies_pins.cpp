#include "operator/bodies_pins.hpp"

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// For each body that gets a single pin, its node if this rank has it, or else -1. It is the best linked among the
/// middles of the runs, because all the residual that a solve leaves flows through it. A lumped node comes first, since
/// others may be tied to it.
std::vector<std::ptrdiff_t> choose_pinned_nodes(const Stencil<double>& links, const Bodies& bodies,
                                                const std::vector<Pinning>& how)
{
  std::vector<std::ptrdiff_t> nodes(bodies.count(), -1);
  std::vector<double> strength(bodies.count(), -1);
  for (const Bodies::Run& run : bodies.runs()) {
    const int body = bodies.body_of(run);
    if (how[body] != Pinning::one_node) continue;
    const std::ptrdiff_t middle = run.first + run.count / 2;
    double sum = 0;
    if (middle >= links.box().size()) sum = HUGE_VAL;
    else links.visit_links(links.box().index(middle), [&](const Index&, double g) { sum += std::abs(g); });
    if (sum <= strength[body]) continue;
    strength[body] = sum;
    nodes[body] = middle;
  }
  const int rank = rank_of(links.partition().comm);
  std::vector<double> best = strength, owner(bodies.count());
  bodies.combine(best, MPI_MAX);
  for (int body = 0; body < bodies.count(); ++body) owner[body] = strength[body] == best[body] ? rank : -1;
  bodies.combine(owner, MPI_MAX);
  for (int body = 0; body < bodies.count(); ++body)
    if (owner[body] != rank) nodes[body] = -1;
  return nodes;
}

StateTable mask_without(const StateTable& mask, const std::vector<Pins::Run>& runs)
{
  const Box& box = mask.box();
  const auto runs_in = [&](int j, int k) {
    const auto from = [&](std::ptrdiff_t node) { return std::ranges::lower_bound(runs, node, {}, &Pins::Run::first); };
    return std::span(from(box.row_start(j, k)), from(box.row_start(j, k) + box.extent(0)));
  };
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(mask.id(j, k));
    for (const Pins::Run& run : runs_in(j, k)) key.insert(key.end(), {run.first - box.row_start(j, k), run.count});
  };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    std::copy_n(mask.row(j, k)[0], box.extent(0), lines[0]);
    for (const Pins::Run& run : runs_in(j, k)) std::fill_n(lines[0] + (run.first - box.row_start(j, k)), run.count, 0);
  };
  StateTable less({box, 1, describe, fill, &mask}, mask.further);
  for (const Pins::Run& run : runs)
    if (run.first >= box.size()) less.further[run.first - box.size()] = 0;
  return less;
}

}  // namespace

std::shared_ptr<Pins> pins_for(const Balance& balance, const Bodies& bodies, const std::vector<Pinning>& how,
                               const std::function<double(const Bodies::Run&, std::ptrdiff_t)>& temperature)
{
  assert(std::ssize(how) == bodies.count());
  const Grid& grid = balance.model().grid();
  const std::vector<std::ptrdiff_t> single = choose_pinned_nodes(balance.compact_conductances(), bodies, how);
  auto pins = std::make_shared<Pins>();
  for (const Bodies::Run& run : bodies.runs()) {
    const std::ptrdiff_t node = single[bodies.body_of(run)];
    if (how[bodies.body_of(run)] == Pinning::whole)
      pins->runs.push_back({run.first, run.count, temperature(run, run.first)});
    else if (node >= run.first && node < run.first + run.count) pins->runs.push_back({node, 1, temperature(run, node)});
  }
  if (!on_any_rank(grid.comm(), !pins->runs.empty())) return {};
  pins->free = mask_without(balance.model().free_mask(), pins->runs);
  pins->free_with_halo = pins->free.with_halo(grid.partition(), grid.reach());
  return pins;
}

}  // namespace calor
