#include "solvers/multigrid/smoother.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace calor {
namespace {

/// The terms of `stencil` in phases. Lines that it shares stay shared.
template <class T>
std::vector<Stencil<T>> in_phases(const Stencil<T>& stencil, const Phases& phases)
{
  const RowTable<T>& terms = stencil.terms();
  const Box rows = stencil.box().with(0, 0, stencil.box().empty() ? 0 : phases.filled());
  const auto fill = [&](int j, int k, typename RowTable<T>::Lines lines) {
    for (int n = 0; n < terms.components(); ++n)
      if (lines[n]) phases.split(terms.row(j, k)[n], lines[n]);
  };
  const auto own = RowTable<T>::threaded(
      rows, terms.components(), [&](int j, int k, RowKey& key) { key.push_back(terms.id(j, k)); }, fill, nullptr,
      [&](int j, int k) { return stencil.own_lines(j, k); });

  std::vector<Stencil<T>> result;
  for (int phase = 0; phase < phases.count; ++phase) {
    std::vector<int> beyond;
    for (const Index& offset : stencil.offsets()) beyond.push_back(phases.position(phase + offset[0]));
    const auto point = [&](int j, int k, std::span<const T*> lines) {
      for (int n = 0; n < terms.components(); ++n) {
        lines[n] = own.nonzero_line(j, k, n, phase * phases.stride);
        const int lender = lines[n] || n >= stencil.link_count() ? -1 : stencil.lender(j, k, n);
        if (lender >= 0)
          lines[n] = own.nonzero_line(j + stencil.offsets()[n][1], k + stencil.offsets()[n][2], lender, beyond[n]);
      }
    };
    result.emplace_back(
        stencil.partition(), stencil.offsets(),
        RowTable<T>::view(rows.with(0, 0, rows.empty() ? 0 : phases.nodes(phase)), terms.components(), point, {&own}));
  }
  return result;
}

}  // namespace

template <class T>
Smoother<T>::Smoother(const Stencil<T>& stencil, double omega, int most_phases)
    : u_(stencil.partition(), stencil.offsets(), stencil.reach(), most_phases), omega_(omega), flops_(stencil.flops())
{
  for (Stencil<T>& part : in_phases(stencil, u_.phases())) {
    std::vector<std::ptrdiff_t> steps;
    for (const Index& offset : stencil.offsets()) steps.push_back(u_.step(int(phases_.size()), offset));
    phases_.push_back({std::move(part), std::move(steps), {}});
  }
}

template <class T>
void Smoother<T>::set_shift(double shift)
{
  for (int phase = 0; phase < int(phases_.size()); ++phase) {
    phases_[phase].stencil.set_shift(shift);
    phases_[phase].factors = {};
    phases_[phase].factors = factors_of(phase);
  }
}

/// A node with no equation gets 0, and so does the padding.
template <class T>
auto Smoother<T>::factors_of(int phase) const -> RowTable<Factor>
{
  const Stencil<T>& stencil = phases_[phase].stencil;
  const Box &ordered = u_.colouring().ordered(), inner = ordered.grown(-u_.reach());
  const int length = stencil.box().extent(0);
  const auto is_inner = [&](int j, int k) { return inner.with(0, 0, 1).contains({0, j, k}); };
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {stencil.terms().id(j, k), is_inner(j, k) ? -1 : stencil.box().row_number(j, k)});
  };
  const auto fill = [&](int j, int k, typename RowTable<Factor>::Lines lines) {
    T* diagonal = scratch_line<T>(0, length);
    stencil.diagonal_of(j, k, diagonal);
    const auto strengthen = [&](int n) {
      const Index node{u_.box().low[0] + phase + n * u_.phases().count, j, k};
      if (inner.contains(node)) return;
      stencil.visit_links({n, j, k}, [&](const Index& offset, T conductance) {
        if (!ordered.contains(node + offset)) diagonal[n] += T(omega_ / 2) * std::abs(conductance);
      });
    };
    // Within an inner row only the two ends can have such links.
    for (int n = 0; !u_.colouring().closes() && n < length; ++n)
      if (n == 0 || n == length - 1 || !is_inner(j, k)) strengthen(n);

    vectorised<T>([&](auto reg) {
      for_lanes(reg, length, [=, omega = T(omega_)]<class V>(int i, V zero) {
        const V entry = load<V>(diagonal + i), least = zero + 4 * std::numeric_limits<T>::min();
        const auto solvable = (entry >= least) | (entry <= -least);
        store(diagonal + i, (solvable ? zero + omega : zero) / (solvable ? entry : zero + 1));
      });
      for (int i = 0, count = length; i < count; ++i)
        if constexpr (std::is_same_v<T, float>) lines[0][i] = Factor(std::bit_cast<std::uint32_t>(diagonal[i]) >> 16);
        else lines[0][i] = diagonal[i];
    });
  };
  return RowTable<Factor>::threaded(stencil.box(), 1, describe, fill);
}

template <class T>
Pass Smoother<T>::after(unsigned changed_colours, RowWork work)
{
  Halo<T>& halo = u_.halo(changed_colours);
  return {std::move(work), [&halo, u = u_.data()] { halo.update(u); }, [&halo, u = u_.data()] { halo.start(u); }};
}

template <class T>
void Smoother<T>::append(std::vector<Pass>& passes, const Field<T>& f, int sweeps, Direction direction, bool from_zero)
{
  const Colouring& colouring = u_.colouring();
  const int count = colouring.colours();
  const bool forward = direction == Direction::forward, starts = from_zero && forward && !colouring.by_rows();
  if (starts) passes.push_back({[this, &f](int j, int k) { start_row(j, k, f.row(j, k)); }, {}});
  else if (from_zero)
    passes.push_back({[this](int j, int k) { std::fill_n(u_.phased_row(j, k), u_.phases().span(), T(0)); }, {}});

  unsigned changed = 0;
  for (int step = int(starts); step < sweeps * count; ++step) {
    const int colour = forward ? step % count : count - 1 - step % count;
    const auto by_points = [this, &f, colour](int j, int k) {
      relax(u_.colouring().phase_of(colour, j, k), j, k, f.row(j, k));
    };
    const auto by_rows = [this, &f, colour, forward](int j, int k) {
      if (u_.colouring().colour_of_row(j, k) != colour) return;
      for (const bool odd : {!forward, forward}) relax(u_.colouring().phase_of(odd, j, k), j, k, f.row(j, k));
    };
    // At first all of u is new, but a colour does not read its own nodes.
    if (!changed) changed = ((1U << count) - 1) & ~(unsigned(colouring.closes()) << colour);
    passes.push_back(after(std::exchange(changed, 1U << colour), colouring.by_rows() ? RowWork(by_rows) : by_points));
  }
}

template <class T>
Pass Smoother<T>::residual_pass(const Field<T>& f, std::function<void(int, int, T*)> use)
{
  return after(1U << (u_.colouring().colours() - 1), [this, &f, use = std::move(use)](int j, int k) {
    T* residual = scratch_line<T>(0, u_.phases().span());
    for (int phase = 0; phase < u_.phases().count; ++phase)
      for_residuals(phase, j, k, f.row(j, k),
                    [to = residual + phase * u_.phases().stride](int i, auto /*u*/, auto r) { store(to + i, r); });
    use(j, k, residual);
  });
}

/// Calls `finish(i, u, f - A u)` along a phase, by whole registers.
template <class T>
template <class Finish>
void Smoother<T>::for_residuals(int phase, int j, int k, const T* f, Finish finish) const
{
  const Phase& part = phases_[phase];
  const Links<T, T> links =
      part.stencil.links(j, k, u_.phased_row(j, k) + phase * u_.phases().stride, part.steps.data());
  with_outflow(links, 0, links.count,
               [=, rhs = f + phase, u = links.centre, sink = links.sink, length = part.stencil.box().high[0],
                count = u_.phases().count]<class R>(R, auto outflow) {
                 using V = typename R::Vector;
                 for (int i = 0; i < length; i += R::lanes) {
                   const V old = load<V>(u + i);
                   finish(i, old, load_every<V>(count, rhs, i) - load<V>(sink + i) * old - outflow(i, old));
                 }
               });
}

template <class T>
void Smoother<T>::relax(int phase, int j, int k, const T* f) const
{
  for_residuals(
      phase, j, k, f,
      [u = u_.phased_row(j, k) + phase * u_.phases().stride, factors = phases_[phase].factors.row(j, k)[0]]<class V>(
          int i, V old, V residual) { store(u + i, old + load_upper_halves<V>(factors + i) * residual); });
}

/// The first colour's update when all its neighbours are zero.
template <class T>
void Smoother<T>::start_row(int j, int k, const T* f) const
{
  const Phases& phases = u_.phases();
  const int phase = u_.colouring().phase_of(0, j, k), length = phases.nodes(phase);
  T* u = u_.phased_row(j, k);
  std::fill_n(u, phases.span(), T(0));
  vectorised<T>([=, to = u + phase * phases.stride, factors = phases_[phase].factors.row(j, k)[0]]<class R>(R) {
    using V = typename R::Vector;
    for (int i = 0; i < length; i += R::lanes)
      store(to + i, load_upper_halves<V>(factors + i) * load_every<V>(phases.count, f + phase, i));
  });
}

template class Smoother<float>;
template class Smoother<double>;

}  // namespace calor
