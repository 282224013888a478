#include "solvers/multigrid/multigrid.hpp"

#include <bit>
#include <cmath>

#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr double coarse_omega = 1.1;

/// The power of two nearest below the largest entry of some terms, over all ranks.
double unit_of(const Stencil<double>& stencil, int first_term, int end_term)
{
  const double largest = all_max(stencil.partition().comm, stencil.terms().positive_range(first_term, end_term).second);
  return largest > 0 ? std::exp2(std::ilogb(largest)) : 1;
}

/// As large as a factorisation can be while it costs about one cycle.
double default_coarse_size(const Grid& grid)
{
  const auto nodes = double(grid.partition().whole().size());
  return std::clamp(0.7 * std::pow(nodes, grid.dimension() == 3 ? 0.5 : 0.6), 8.0, 3000.0);
}

/// A source that grows with T gives a negative sink, which would make the cycle indefinite. In single precision a sink
/// keeps eight bits, so that the lines of rows that only end at a held face repeat.
template <class T>
void simplify_sinks(T* sinks, int count)
{
  for (int i = 0; i < count; ++i) {
    if constexpr (std::is_same_v<T, float>)
      sinks[i] = std::bit_cast<float>((std::max(std::bit_cast<std::int32_t>(sinks[i]), 0) + 0x8000) & ~0xffff);
    else sinks[i] = std::max(sinks[i], T(0));
  }
}

/// Collective. Whether, in a sample of the rows, some link is several times the next one along x.
bool has_jumps(const Stencil<double>& stencil)
{
  const RowTable<double>& terms = stencil.terms();
  const int stride = 1 + terms.distinct_rows() / 500, length = stencil.box().extent(0);
  bool found = false;
  for (int id = 1; !found && id < terms.distinct_rows(); id += stride)
    for (int link = 0; link < stencil.link_count(); ++link) {
      const double* g = terms.row_with_id(id)[link];
      for (int i = 2; i < length - 1; ++i) found |= 4 * std::min(g[i - 1], g[i]) < std::max(g[i - 1], g[i]);
    }
  return on_any_rank(stencil.partition().comm, found);
}

/// As on a graded grid, whose first coarse levels are nearly as large as the finest.
bool halves_no_axis(const Partition& fine, const KeptNodes& kept)
{
  for (int axis = 0; axis < 3; ++axis)
    if (double(kept[axis].size()) < 0.6 * fine.nodes(axis)) return false;
  return fine.whole().size() > threaded_from;
}

template <class T>
double nodes_of(const Stencil<T>& stencil)
{
  return double(stencil.partition().whole().size());
}

}  // namespace

template <class T>
void Multigrid<T>::cycle(Level& level, const RowWork& first, bool from_zero, const RowWork& last)
{
  Smoother<T>& smoother = *level.smoother;
  const ColouredField<T>& u = smoother.u();

  std::vector<Pass> down;
  if (first) down.push_back({first, {}});
  smoother.append(down, *level.f, level.sweeps, Direction::forward, from_zero);
  down.push_back(smoother.residual_pass(*level.f, [&level](int j, int k, T* residual) {
    for (const Level* next : level.below) next->transfer->restrict_row(j, k, residual);
  }));
  sweep(u.partition(), u.reach(), down);

  for (Level* next : level.below) {
    next->transfer->finish_restriction();
    correct(*next);
    next->transfer->start_interpolation();
    log_flops(2 * next->transfer->flops());
  }

  std::vector<Pass> up{{add_corrections(level, 1 / std::sqrt(T(level.below.size()))), {}}};
  smoother.append(up, *level.f, level.sweeps, Direction::backward, false);
  if (last) up.push_back({last, {}});
  sweep(u.partition(), u.reach(), up);
  log_flops(2 * level.sweeps * smoother.flops_per_sweep() + smoother.flops());
}

/// Replaces a coarse level's right-hand side by an approximate solution.
template <class T>
void Multigrid<T>::correct(Level& level)
{
  if (level.solver) return level.solver->solve(*level.f);
  for (int visit = 1; visit <= level.visits; ++visit)
    cycle(level, {}, visit == 1, visit == level.visits ? hand_back(level) : RowWork());
}

template <class T>
RowWork Multigrid<T>::add_corrections(const Level& level, T factor)
{
  return [&level, factor](int j, int k) {
    for (const Level* next : level.below)
      next->transfer->add_interpolated_row(j, k, factor, level.smoother->u().split_row(j, k));
  };
}

template <class T>
RowWork Multigrid<T>::hand_back(const Level& level)
{
  return
      [&u = level.smoother->u(), f = level.f](int j, int k) { u.sublattices().merge(u.split_row(j, k), f->row(j, k)); };
}

template <class T>
void Multigrid<T>::apply(const RowWork& first, const RowWork& last)
{
  const LogEvent event("CalorVCycle");
  cycle(*levels_.front(), first, true, last);
}

template <class T>
void Multigrid<T>::nested_guess(const RowWork& last)
{
  const LogEvent event("CalorFullCycle");
  solve_nested(*levels_.front(), last);
}

template <class T>
void Multigrid<T>::solve_nested(Level& level, const RowWork& last)
{
  if (level.solver) return level.solver->solve(*level.f);
  const ColouredField<T>& u = level.smoother->u();
  parallel_rows(u.box(), [&](int j, int k) {
    T* by_colour = scratch_line<T>(0, u.sublattices().span());
    u.sublattices().split(level.f->row(j, k), by_colour);
    for (const Level* next : level.below) next->transfer->restrict_row(j, k, by_colour);
  });
  for (Level* next : level.below) {
    next->transfer->finish_restriction();
    solve_nested(*next, {});
    next->transfer->start_interpolation();
  }
  const RowWork guess = [&, add = add_corrections(level, 1 / T(level.below.size()))](int j, int k) {
    std::fill_n(u.split_row(j, k), u.sublattices().span(), T(0));
    add(j, k);
    if (last) last(j, k);
  };
  if (level.transfer) cycle(level, guess, false, hand_back(level));
  else parallel_rows(u.box(), guess);
}

template <class T>
Multigrid<T>::Multigrid(const Operator& system, const MultigridSettings& settings) : settings_(settings)
{
  const LogEvent event("CalorCoarsen");
  const Stencil<double>& exact = system.compact();
  if constexpr (std::is_same_v<T, float>) {
    unit_ = system.idle_diagonal > 0 ? std::exp2(std::ilogb(system.idle_diagonal)) : 1;
    capacity_unit_ = unit_of(exact, exact.capacity_term(), exact.capacity_term() + 1);
  }
  const auto convert = [&, length = exact.box().extent(0)](int term, const double* from, T* to) {
    copy_scaled(from, 1 / (term == exact.capacity_term() ? capacity_unit_ : unit_), length, to);
    if (term == exact.sink_term()) simplify_sinks(to, length);
  };
  Stencil<T> stencil = exact.converted<T>(convert);
  rhs_ = {exact.partition(), {1, 0, 0}};
  Level& finest = add_level(stencil, 0);
  finest.f = &rhs_;
  finest.smoother = std::make_unique<Smoother<T>>(stencil, settings.omega);

  const double coarse_size = settings.coarse_size ? settings.coarse_size : default_coarse_size(system.grid());
  const Anisotropies found = find_anisotropies(system.grid(), exact);
  if (found.kinds.size() > 1) finest.sweeps = ++settings_.sweeps;
  const bool rough = has_jumps(exact);
  for (std::size_t n = 0; n + 1 < found.kinds.size(); ++n)
    add_levels_below(finest, stencil.without_mask(), {system.grid(), found.kinds[n], found.borders}, coarse_size,
                     rough);
  add_levels_below(finest, std::move(stencil), {system.grid(), found.kinds.back(), found.borders}, coarse_size, rough);
  set_shift(system.shift());
}

template <class T>
auto Multigrid<T>::add_level(const Stencil<T>& stencil, int depth) -> Level&
{
  Level& level = *levels_.emplace_back(std::make_unique<Level>());
  const Partition& partition = stencil.partition();
  level.sweeps = settings_.sweeps;
  level.description =
      text("level ", depth, ": ", partition.nodes(0), " x ", partition.nodes(1), " x ", partition.nodes(2), " nodes, ",
           stencil.link_count() + 1, "-point stencil, ", stencil.terms().distinct_rows(), " distinct rows on rank 0");
  return level;
}

template <class T>
void Multigrid<T>::add_levels_below(Level& level, Stencil<T> stencil, Coarsening coarsening, double coarse_size,
                                    bool rough)
{
  const double finest_size = nodes_of(stencil);
  const Transfer<T>* host = nullptr;
  Level* above = &level;
  for (int depth = 1, revisited = 0;; ++depth) {
    const double size_above = nodes_of(stencil);
    const KeptNodes kept = coarsening.next(stencil.partition());
    // Beside jumps lumping costs iterations, so there it is only for levels that would be too large without it.
    const Lumping lumping = rough && !halves_no_axis(stencil.partition(), kept) ? Lumping::none : Lumping::where_smooth;
    auto transfer = std::make_unique<Transfer<T>>(stencil, kept, lumping, coarse_size, host);
    Level& next = add_level(stencil, depth);
    next.transfer = std::move(transfer);
    next.f = &next.transfer->coarse();
    if (!host) host = next.transfer.get();
    above->below.push_back(&next);
    above = &next;
    if (nodes_of(stencil) <= coarse_size) break;

    next.smoother = std::make_unique<Smoother<T>>(stencil, coarse_omega);
    // One more sweep on a small, lumped level saves a whole iteration.
    if (!rough && 6 * nodes_of(stencil) < size_above) ++next.sweeps;
    // A second visit to a small level costs little, and makes up for what the coarsest ones miss of a material's shape.
    if (revisited < 2 && 32 * nodes_of(stencil) < finest_size && (rough || stencil.link_count() > 6)) {
      next.visits = 2;
      ++revisited;
    }
  }
  above->solver = std::make_unique<CoarseSolver<T>>(std::move(stencil));
}

template <class T>
void Multigrid<T>::set_shift(double shift)
{
  if (std::exchange(shift_, shift) == shift) return;
  collectively(solution().partition().comm, [&] {
    for (const auto& level : levels_) {
      if (level->solver) level->solver->factor(shift * capacity_unit_ / unit_);
      else level->smoother->set_shift(shift * capacity_unit_ / unit_);
    }
  });
}

template <class T>
std::vector<std::string> Multigrid<T>::describe() const
{
  std::vector<std::string> lines;
  for (const auto& level : levels_)
    lines.push_back(level->description + (level->solver       ? ", solved directly"
                                          : level->visits > 1 ? ", visited twice"
                                                              : ""));
  return lines;
}

template class Multigrid<float>;
template class Multigrid<double>;

}  // namespace calor
