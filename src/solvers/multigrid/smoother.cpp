#include "solvers/multigrid/smoother.hpp"

#include <cmath>
#include <limits>

namespace calor {

template <class T>
Smoother<T>::Smoother(const Stencil<T>& stencil, double omega)
    : stencil_(stencil), length_(padded<T>(stencil.box().extent(0)))
{
  if (!find_point_colouring()) {
    colours_ = 2;
    steps_ = {1, 0, 0};
    row_colours_ = stencil.reach() + Index{1, 1, 1};
  }
  inverse_diagonal_ = invert_diagonal(omega);
  const int first = stencil.box().low[0], count = stencil.box().extent(0);
  weights_ = {{{}, {count, 1, 1}},
              colours_,
              [](int, int, RowKey&) {},
              [&](int, int, auto lines) {
                for (int i = 0; i < count; ++i) lines[(first + i) % colours_][i] = T(omega);
              }};
  for (int phase = 0; phase < 3 * colours_; ++phase) phased_weights_[phase] = weights_.row(0, 0)[phase % colours_];
  for (int axis = 1; axis < 3; ++axis)
    for (int node = stencil.box().low[axis]; node < stencil.box().high[axis]; ++node)
      phases_[axis - 1].push_back(std::uint8_t((colours_ - node % colours_ * steps_[axis] % colours_) % colours_));
}

template <class T>
bool Smoother<T>::find_point_colouring()
{
  const auto separates = [&](const Index& offset) {
    return (offset[0] * steps_[0] + offset[1] * steps_[1] + offset[2] * steps_[2]) % colours_ != 0;
  };
  for (colours_ = 2; colours_ <= std::max(3, stencil_.reach()[0] + 1); ++colours_)
    for (int y_step = 1; y_step < colours_; ++y_step) {
      steps_ = {1, y_step, 1};
      if (std::ranges::all_of(stencil_.offsets(), separates)) return true;
    }
  return false;
}

/// A link that leaves this box may join two nodes that change at once: over a periodic seam where the colours do not
/// close, or over a cut through rows that relax both their colours in one pass.
template <class T>
Box Smoother<T>::ordered_nodes() const
{
  const Partition& partition = stencil_.partition();
  const bool by_rows = row_colours_[1] * row_colours_[2] > 1;
  Box ordered = partition.whole().grown(stencil_.reach());
  for (int axis = 0; axis < 3; ++axis)
    if (partition.periodic[axis] && partition.nodes(axis) % colours_)
      ordered = ordered.with(axis, 0, partition.nodes(axis));
  return by_rows && partition.is_split(0) ? ordered.with(0, stencil_.box().low[0], stencil_.box().high[0]) : ordered;
}

/// Adding omega / 2 of such links to the diagonal keeps the sweep convergent, as in an l1 smoother. A node with no
/// equation gets 0.
template <class T>
RowTable<T> Smoother<T>::invert_diagonal(double omega) const
{
  const Box &box = stencil_.box(), ordered = ordered_nodes();
  const Box inner = ordered.grown(-stencil_.reach()).overlap(box);
  const auto is_inner = [&](int j, int k) { return inner.contains({inner.low[0], j, k}); };
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {stencil_.terms().id(j, k), is_inner(j, k) ? -1 : box.row_number(j, k)});
  };
  const auto fill = [&](int j, int k, typename RowTable<T>::Lines lines) {
    T* diagonal = lines[0];
    stencil_.diagonal_of(j, k, diagonal);
    const auto strengthen = [&](const Index& node) {
      stencil_.visit_links(node, [&](const Index& offset, T conductance) {
        if (!ordered.contains(node + offset)) diagonal[node[0] - box.low[0]] += T(omega / 2) * std::abs(conductance);
      });
    };
    const Box row{{box.low[0], j, k}, {box.high[0], j + 1, k + 1}};
    row.with(0, box.low[0], is_inner(j, k) ? inner.low[0] : box.high[0]).for_each(strengthen);
    if (is_inner(j, k)) row.with(0, inner.high[0], box.high[0]).for_each(strengthen);
    for (int i = 0, length = box.extent(0); i < length; ++i)
      diagonal[i] = std::abs(diagonal[i]) >= std::numeric_limits<T>::min() ? 1 / diagonal[i] : 0;
  };
  return {box, 1, describe, fill};
}

template <class T>
void Smoother<T>::append(std::vector<Pass>& passes, Field<T>& u, const Field<T>& f, int sweeps, Direction direction,
                         bool from_zero) const
{
  const int row_colours = row_colours_[1] * row_colours_[2], count = row_colours > 1 ? row_colours : colours_;
  const auto update_halo = [&u] { u.update_halo(); };
  if (from_zero && (row_colours > 1 || direction == Direction::backward)) {
    passes.push_back({[this, &u](int j, int k) { std::fill_n(u.row(j, k), length_, T(0)); }, {}});
    from_zero = false;
  }
  for (int step = 0; step < sweeps * count; ++step) {
    const int colour = direction == Direction::forward ? step % count : count - 1 - step % count;
    const auto by_points = [this, &u, &f, colour](int j, int k) {
      const auto links = stencil_.links(j, k, u);
      relax(links, links.count, f.row(j, k), weights_for(colour, j, k), j, k, u.row(j, k));
    };
    const auto by_rows = [this, &u, &f, colour, direction](int j, int k) {
      // Rows have one or two colours along each axis.
      if ((j & (row_colours_[1] - 1)) + (k & (row_colours_[2] - 1)) * row_colours_[1] == colour)
        relax_row(j, k, u, f, direction);
    };
    if (from_zero && step == 0) passes.push_back({[this, &u, &f](int j, int k) { start_row(j, k, u, f); }, {}});
    else passes.push_back({row_colours > 1 ? RowWork(by_rows) : RowWork(by_points), update_halo});
  }
}

/// The first colour's update when all its neighbours are zero.
template <class T>
void Smoother<T>::start_row(int j, int k, Field<T>& u, const Field<T>& f) const
{
  const T *weights = weights_for(0, j, k), *inverse = inverse_diagonal_.row(j, k)[0], *rhs = f.row(j, k);
  T* row = u.row(j, k);
  vectorised<T>([&](auto reg) {
    for_lanes(reg, length_, [=]<class V>(int i, V) {
      store(row + i, load<V>(weights + i) * load<V>(inverse + i) * load<V>(rhs + i));
    });
  });
}

/// The links to other rows are summed once, for both colours within this one.
template <class T>
void Smoother<T>::relax_row(int j, int k, Field<T>& u, const Field<T>& f, Direction direction) const
{
  const auto links = stencil_.links(j, k, u);
  T* rest = scratch_line<T>(length_);
  with_outflow(links, links.within_row, links.count - links.within_row, [&](auto reg, auto outflow) {
    for_lanes(reg, length_, [=, rhs = f.row(j, k), centre = links.centre]<class V>(int i, V) {
      store(rest + i, load<V>(rhs + i) - outflow(i, load<V>(centre + i)));
    });
  });
  const int first = direction == Direction::forward ? 0 : 1;
  for (const int colour : {first, 1 - first})
    relax(links, links.within_row, rest, weights_for(colour, j, k), j, k, u.row(j, k));
}

/// Computes every node and changes those with a weight, which is faster than picking them out.
template <class T>
void Smoother<T>::relax(const Links<T, T>& links, int link_count, const T* f, const T* weights, int j, int k,
                        T* u) const
{
  const T *inverse = inverse_diagonal_.row(j, k)[0], *sink = links.sink;
  const int length = length_;
  with_outflow(links, 0, link_count, [=]<class R>(R, auto outflow) {
    using V = typename R::Vector;
    const auto relaxed = [&](int i) {
      const V old = load<V>(u + i), residual = load<V>(f + i) - load<V>(sink + i) * old - outflow(i, old);
      return old + load<V>(weights + i) * load<V>(inverse + i) * residual;
    };
    // Each store waits a turn: a load that overlaps a recent store stalls the processor.
    V pending = relaxed(0);
    for (int i = R::lanes; i < length; i += R::lanes) store(u + i - R::lanes, std::exchange(pending, relaxed(i)));
    store(u + length - R::lanes, pending);
  });
}

template class Smoother<float>;
template class Smoother<double>;

}  // namespace calor
