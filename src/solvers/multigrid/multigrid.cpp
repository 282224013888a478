#include "solvers/multigrid/multigrid.hpp"

#include <cmath>

#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "solvers/multigrid/galerkin.hpp"

namespace calor {
namespace {

constexpr double coarse_omega = 1.1;

Index halo_for(const Partition& partition) { return {1, partition.nodes(1) > 1, partition.nodes(2) > 1}; }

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

}  // namespace

template <class T>
void Multigrid<T>::cycle(std::size_t index, std::vector<Pass> down, bool from_zero, const RowWork& last)
{
  Level& level = levels_[index];
  if (index + 1 == levels_.size()) return coarse_solver_.solve(level.f, level.u);
  const Partition& partition = level.stencil.partition();
  const int sweeps = settings_.sweeps;

  level.smoother->append(down, level.u, level.f, sweeps, Direction::forward, from_zero);
  down.push_back(restriction_pass(index, true));
  sweep(partition, halo_for(partition), down);
  finish_restriction(index);

  cycle(index + 1, {}, true, {});
  if (levels_[index + 1].visited_twice) cycle(index + 1, {}, false, {});

  std::vector<Pass> up{start_interpolation(index)};
  level.smoother->append(up, level.u, level.f, sweeps, Direction::backward, false);
  if (last) up.push_back({last, {}});
  sweep(partition, halo_for(partition), up);

  log_flops(2 * sweeps * level.smoother->flops_per_sweep() + level.stencil.flops());
  for (const Transfer<T>& transfer : level.transfers) log_flops(2 * transfer.flops());
}

template <class T>
void Multigrid<T>::apply(const RowWork& first, const RowWork& last)
{
  const LogEvent event("CalorVCycle");
  cycle(0, first ? std::vector<Pass>{{first, {}}} : std::vector<Pass>{}, true, last);
}

template <class T>
void Multigrid<T>::nested_guess(const RowWork& last)
{
  const LogEvent event("CalorFullCycle");
  solve_nested(0, last);
}

template <class T>
void Multigrid<T>::solve_nested(std::size_t index, const RowWork& last)
{
  Level& level = levels_[index];
  if (index + 1 == levels_.size()) return coarse_solver_.solve(level.f, level.u);
  parallel_rows(level.f.box(), restriction_pass(index, false).work);
  finish_restriction(index);
  solve_nested(index + 1, {});

  const Pass interpolation = start_interpolation(index);
  const RowWork guess = [&](int j, int k) {
    std::fill_n(level.u.row(j, k), level.u.box().extent(0), T(0));
    interpolation.work(j, k);
    if (last) last(j, k);
  };
  if (index == 0) parallel_rows(level.u.box(), guess);
  else cycle(index, {{guess, {}}}, false, {});
}

template <class T>
Field<T>& Multigrid<T>::end_of(std::size_t index, std::size_t transfer, Field<T>& next_level)
{
  return transfer < levels_[index].between.size() ? levels_[index].between[transfer] : next_level;
}

/// Restricts the residual, or the right-hand side, along x. The residual is never stored.
template <class T>
Pass Multigrid<T>::restriction_pass(std::size_t index, bool of_residual)
{
  Level& level = levels_[index];
  Field<T>& coarse = end_of(index, 0, levels_[index + 1].f);
  const auto work = [&level, &coarse, of_residual](int j, int k) {
    const T* rhs = level.f.row(j, k);
    const int length = padded<T>(level.f.box().extent(0));
    T* residual = scratch_line<T>(length);
    if (of_residual)
      apply_row(level.stencil.links(j, k, level.u), length,
                [=]<class V>(int i, V /*u*/, V product) { store(residual + i, load<V>(rhs + i) - product); });
    level.transfers[0].restrict_row(j, k, of_residual ? residual : rhs, coarse.row(j, k));
  };
  return {work, [&level] { level.u.update_halo(); }};
}

template <class T>
void Multigrid<T>::finish_restriction(std::size_t index)
{
  Level& level = levels_[index];
  Field<T>& f = levels_[index + 1].f;
  end_of(index, 0, f).return_halo(0);
  for (std::size_t n = 1; n < level.transfers.size(); ++n)
    level.transfers[n].restrict_to(end_of(index, n - 1, f), end_of(index, n, f));
  if (level.gather) f.receive(*level.gather, level.between.back());
}

/// Interpolates along z and y, and returns the pass that interpolates along x and adds the result to the level.
template <class T>
Pass Multigrid<T>::start_interpolation(std::size_t index)
{
  Level& level = levels_[index];
  Field<T>& u = levels_[index + 1].u;
  if (level.gather) level.between.back().receive(level.gather->reversed(), u);
  for (std::size_t n = level.transfers.size(); n-- > 1;)
    level.transfers[n].interpolate(end_of(index, n, u), end_of(index, n - 1, u));
  Field<T>& coarse = end_of(index, 0, u);
  coarse.update_halo(0);
  return {[&level, &coarse](int j, int k) {
            level.transfers[0].add_interpolated_row(j, k, coarse.row(j, k), level.u.row(j, k));
          },
          {}};
}

template <class T>
Multigrid<T>::Multigrid(const Operator& system, const MultigridSettings& settings) : settings_(settings)
{
  const LogEvent event("CalorCoarsen");
  const Stencil<double>& fine = system.compact();
  if constexpr (std::is_same_v<T, float>) {
    unit_ = unit_of(fine, 0, fine.capacity_term());
    capacity_unit_ = unit_of(fine, fine.capacity_term(), fine.capacity_term() + 1);
  }
  add_level(fine.converted<T>([&, length = fine.box().extent(0)](int term, const double* from, T* to) {
    copy_scaled(from, 1 / (term == fine.capacity_term() ? capacity_unit_ : unit_), length, to);
    // A source that grows with T gives a negative sink, which would make the cycle indefinite.
    for (int i = 0; term == fine.sink_term() && i < length; ++i) to[i] = std::max(to[i], T(0));
  }));

  Coarsening coarsening(system.grid(), fine);
  const double coarse_size = settings.coarse_size ? settings.coarse_size : default_coarse_size(system.grid());
  while (coarsen(levels_.back(), coarsening.next(levels_.back().stencil.partition()), coarse_size)) {
  }
  // A second visit to a small level costs little, and makes up for what the coarsest ones miss of a material's shape.
  for (std::size_t index = 1, marked = 0; index + 1 < levels_.size() && marked < 2; ++index) {
    levels_[index].visited_twice =
        32 * levels_[index].stencil.partition().whole().size() < fine.partition().whole().size();
    marked += levels_[index].visited_twice;
  }
  set_shift(system.shift());
}

template <class T>
void Multigrid<T>::add_level(Stencil<T> stencil)
{
  Level& level = levels_.emplace_back();
  level.u = {stencil.partition(), halo_for(stencil.partition())};
  level.f = {stencil.partition(), halo_for(stencil.partition())};
  level.stencil = std::move(stencil);
}

/// Adds the next level, and returns whether another must follow.
template <class T>
bool Multigrid<T>::coarsen(Level& level, const KeptNodes& kept, double coarse_size)
{
  Stencil<T> coarse(level.stencil.partition(), level.stencil.offsets(), level.stencil.terms());
  for (int axis = 0; axis < 3; ++axis) {
    const bool shrinks = std::ssize(kept[axis]) < coarse.partition().nodes(axis);
    if (!shrinks && axis > 0) continue;
    const RowTable<T> terms = coarse.terms().with_halo(coarse.partition(), along(axis, 1));
    const Transfer<T>& transfer = level.transfers.emplace_back(coarse, terms, axis, kept[axis]);
    if (shrinks) coarse = galerkin_product(coarse, terms, transfer);
    level.between.emplace_back(coarse.partition(), halo_for(level.stencil.partition()));
  }
  const bool is_last = double(coarse.partition().whole().size()) <= coarse_size;
  const Partition gathered = agglomerated(coarse.partition(), is_last);
  if (gathered.cuts == coarse.partition().cuts) {
    level.between.pop_back();
  } else {
    level.gather = redistribution(coarse.partition(), gathered);
    coarse = {gathered, coarse.offsets(), coarse.terms().redistributed(coarse.partition(), gathered)};
  }
  add_level(std::move(coarse));
  return !is_last;
}

template <class T>
void Multigrid<T>::set_shift(double shift)
{
  if (std::exchange(shift_, shift) == shift) return;
  for (Level& level : levels_) {
    level.stencil.set_shift(shift * capacity_unit_ / unit_);
    level.smoother =
        std::make_unique<Smoother<T>>(level.stencil, &level == &levels_.front() ? settings_.omega : coarse_omega);
  }
  collectively(levels_.back().stencil.partition().comm, [&] { coarse_solver_.factor(levels_.back().stencil); });
}

template <class T>
bool Multigrid<T>::resembles(const Operator& system)
{
  const Stencil<double> fresh = system.compact().without_mask();
  const int length = fresh.box().extent(0);
  int misfits = 0;
  fresh.box().for_rows([&](int j, int k) {
    for (int term = 0; !misfits && term <= fresh.capacity_term(); ++term) {
      const double *now = fresh.terms().row(j, k)[term], unit = term == fresh.capacity_term() ? capacity_unit_ : unit_;
      const T* before = levels_.front().stencil.terms().row(j, k)[term];
      for (int i = 0; i < length; ++i)
        misfits += std::abs(std::max(now[i], 0.0) - unit * before[i]) > 0.2 * unit * before[i];
    }
  });
  return !on_any_rank(fresh.partition().comm, misfits > 0);
}

template <class T>
std::vector<std::string> Multigrid<T>::describe() const
{
  std::vector<std::string> lines;
  for (const Level& level : levels_) {
    const Partition& partition = level.stencil.partition();
    lines.push_back(text("level ", lines.size(), ": ", partition.nodes(0), " x ", partition.nodes(1), " x ",
                         partition.nodes(2), " nodes, ", level.stencil.link_count() + 1, "-point stencil, ",
                         level.stencil.terms().distinct_rows(), " distinct rows on rank 0",
                         &level == &levels_.back() ? ", solved directly"
                         : level.visited_twice     ? ", visited twice"
                                                   : ""));
  }
  return lines;
}

template class Multigrid<float>;
template class Multigrid<double>;

}  // namespace calor
