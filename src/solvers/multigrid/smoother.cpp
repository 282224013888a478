#include "solvers/multigrid/smoother.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace calor {
namespace {

/// The terms of `stencil`, split by colour. Lines that it shares stay shared.
template <class T>
std::vector<Stencil<T>> split_stencil(const Stencil<T>& stencil, const Sublattices& sublattices)
{
  const RowTable<T>& terms = stencil.terms();
  const Box rows = stencil.box().with(0, 0, stencil.box().empty() ? 0 : sublattices.filled());
  const auto fill = [&](int j, int k, typename RowTable<T>::Lines lines) {
    for (int n = 0; n < terms.components(); ++n)
      if (lines[n]) sublattices.split(terms.row(j, k)[n], lines[n]);
  };
  const auto own = RowTable<T>::threaded(
      rows, terms.components(), [&](int j, int k, RowKey& key) { key.push_back(terms.id(j, k)); }, fill, nullptr,
      [&](int j, int k) { return stencil.own_lines(j, k); });

  std::vector<Stencil<T>> result;
  for (int sublattice = 0; sublattice < sublattices.count; ++sublattice) {
    std::vector<int> beyond;
    for (const Index& offset : stencil.offsets()) beyond.push_back(sublattices.position(sublattice + offset[0]));
    const auto point = [&](int j, int k, std::span<const T*> lines) {
      for (int n = 0; n < terms.components(); ++n) {
        lines[n] = own.nonzero_line(j, k, n, sublattice * sublattices.stride);
        const int lender = lines[n] || n >= stencil.link_count() ? -1 : stencil.lender(j, k, n);
        if (lender >= 0)
          lines[n] = own.nonzero_line(j + stencil.offsets()[n][1], k + stencil.offsets()[n][2], lender, beyond[n]);
      }
    };
    result.emplace_back(stencil.partition(), stencil.offsets(),
                        RowTable<T>::view(rows.with(0, 0, rows.empty() ? 0 : sublattices.nodes(sublattice)),
                                          terms.components(), point, {&own}));
  }
  return result;
}

}  // namespace

template <class T>
Smoother<T>::Smoother(const Stencil<T>& stencil, double omega, int most_colours)
    : u_(stencil.partition(), stencil.offsets(), stencil.reach(), most_colours), omega_(omega), flops_(stencil.flops())
{
  for (Stencil<T>& part : split_stencil(stencil, u_.sublattices())) {
    std::vector<std::ptrdiff_t> steps;
    for (const Index& offset : stencil.offsets()) steps.push_back(u_.step(int(sublattices_.size()), offset));
    sublattices_.push_back({std::move(part), std::move(steps), {}});
  }
}

template <class T>
void Smoother<T>::set_shift(double shift)
{
  for (int sublattice = 0; sublattice < int(sublattices_.size()); ++sublattice) {
    sublattices_[sublattice].stencil.set_shift(shift);
    sublattices_[sublattice].factors = {};
    sublattices_[sublattice].factors = factors_of(sublattice);
  }
}

/// A node with no equation gets 0, and so does the padding.
template <class T>
auto Smoother<T>::factors_of(int sublattice) const -> RowTable<Factor>
{
  const Stencil<T>& stencil = sublattices_[sublattice].stencil;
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
      const Index node{u_.box().low[0] + sublattice + n * u_.sublattices().count, j, k};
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
    passes.push_back({[this](int j, int k) { std::fill_n(u_.split_row(j, k), u_.sublattices().span(), T(0)); }, {}});

  unsigned changed = 0;
  for (int step = int(starts); step < sweeps * count; ++step) {
    const int colour = forward ? step % count : count - 1 - step % count;
    const auto by_points = [this, &f, colour](int j, int k) {
      relax(u_.colouring().sublattice_of(colour, j, k), j, k, f.row(j, k));
    };
    const auto by_rows = [this, &f, colour, forward](int j, int k) {
      if (u_.colouring().colour_of_row(j, k) != colour) return;
      for (const bool odd : {!forward, forward}) relax(u_.colouring().sublattice_of(odd, j, k), j, k, f.row(j, k));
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
    T* residual = scratch_line<T>(0, u_.sublattices().span());
    for (int sublattice = 0; sublattice < u_.sublattices().count; ++sublattice)
      for_residuals(
          sublattice, j, k, f.row(j, k),
          [to = residual + sublattice * u_.sublattices().stride](int i, auto /*u*/, auto r) { store(to + i, r); });
    use(j, k, residual);
  });
}

/// Calls `finish(i, u, f - A u)` along a sublattice, by whole registers.
template <class T>
template <class Finish>
void Smoother<T>::for_residuals(int sublattice, int j, int k, const T* f, Finish finish) const
{
  const Sublattice& part = sublattices_[sublattice];
  const Links<T, T> links =
      part.stencil.links(j, k, u_.split_row(j, k) + sublattice * u_.sublattices().stride, part.steps.data());
  with_outflow(links, 0, links.count,
               [=, rhs = f + sublattice, u = links.centre, sink = links.sink, length = part.stencil.box().high[0],
                count = u_.sublattices().count]<class R>(R, auto outflow) {
                 using V = typename R::Vector;
                 for (int i = 0; i < length; i += R::lanes) {
                   const V old = load<V>(u + i);
                   finish(i, old, load_every<V>(count, rhs, i) - load<V>(sink + i) * old - outflow(i, old));
                 }
               });
}

template <class T>
void Smoother<T>::relax(int sublattice, int j, int k, const T* f) const
{
  for_residuals(sublattice, j, k, f,
                [u = u_.split_row(j, k) + sublattice * u_.sublattices().stride,
                 factors = sublattices_[sublattice].factors.row(j, k)[0]]<class V>(int i, V old, V residual) {
                  store(u + i, old + load_upper_halves<V>(factors + i) * residual);
                });
}

/// The first colour's update when all its neighbours are zero.
template <class T>
void Smoother<T>::start_row(int j, int k, const T* f) const
{
  const Sublattices& sublattices = u_.sublattices();
  const int sublattice = u_.colouring().sublattice_of(0, j, k), length = sublattices.nodes(sublattice);
  T* u = u_.split_row(j, k);
  std::fill_n(u, sublattices.span(), T(0));
  vectorised<T>([=, to = u + sublattice * sublattices.stride,
                 factors = sublattices_[sublattice].factors.row(j, k)[0]]<class R>(R) {
    using V = typename R::Vector;
    for (int i = 0; i < length; i += R::lanes)
      store(to + i, load_upper_halves<V>(factors + i) * load_every<V>(sublattices.count, f + sublattice, i));
  });
}

template class Smoother<float>;
template class Smoother<double>;

}  // namespace calor
