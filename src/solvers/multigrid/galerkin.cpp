// P^T A P, link by link. A fine link g between nodes a and b has the energy g (u_a - u_b)^2. With u = P U that is
// g (sum of d_I U_I)^2, where d_I = P_aI - P_bI. Count the ground, whose U is 0, as one more coarse node, with the
// weight that a fine node's others lack of 1. Then the d_I add up to zero, and the energy is that of the coarse links
//
//   G_IJ = -g d_I d_J,
//
// of which those to the ground are the sink. No diagonal is formed, so nothing cancels in single precision. For coarse
// operators of this kind see Trottenberg, Oosterlee and Schueller, Multigrid (2001).
//
// A link across the axis between two dropped nodes with like weights w has the energy g (sum of w_I D_I)^2, where D_I
// is the difference across each of the two coarse links beside it. Lumping puts g (sum of w_I D_I^2) in its place,
// which is no less, the same for a linear field, and needs no diagonal links. So a smooth material keeps 7 points on
// every level, as in Ashby and Falgout (Nucl. Sci. Eng. 124, 1996), and only the rows at jumps get up to 27.
#include "solvers/multigrid/galerkin.hpp"

#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr Box all_offsets{{-1, -1, -1}, {2, 2, 2}};

/// The offsets of `fine` with their step along `axis` left out, each once, and without the zero offset.
std::vector<Index> offsets_across(const std::vector<Index>& fine, int axis)
{
  std::vector<Index> result;
  for (Index offset : fine) {
    offset[axis] = 0;
    if (offset != Index{} && !std::ranges::count(result, offset)) result.push_back(offset);
  }
  return result;
}

/// Fills coarse rows. Each thread has a copy. Along x it forms a row at every fine node, and picks out the kept ones.
template <class T>
class Product {
public:
  Product(const Stencil<T>& fine, const RowTable<T>& terms, const RowTable<std::uint8_t>& weights,
          const Interpolation& plan, Lumping lumping)
      : fine_(fine),
        terms_(terms),
        weights_(weights),
        plan_(plan),
        coarse_(plan.coarse.owned()),
        lumps_(lumping == Lumping::where_smooth),
        length_(padded<T>(fine.box().extent(0))),
        across_(offsets_across(fine.offsets(), plan.axis))
  {
    const int reach = plan.kept.size() > 1 ? 1 : 0;  // an axis that is down to one node has no direction left
    for (int step = -reach; step <= reach; ++step) {
      if (step) offsets_.push_back(along(plan.axis, step));
      for (const Index& offset : across_) offsets_.push_back(offset + along(plan.axis, step));
    }
    std::stable_partition(offsets_.begin(), offsets_.end(), [](const Index& one) { return !one[1] && !one[2]; });
    fine_links_.fill(-1);
    coarse_links_.fill(unused);
    for (int n = 0; n < fine.link_count(); ++n) fine_links_[all_offsets.offset(fine.offsets()[n])] = n;
    all_offsets.for_each([&](const Index& offset) {
      Index folded = offset;
      folded[plan.axis] *= reach;
      if (const auto found = std::ranges::find(offsets_, folded); found != offsets_.end())
        coarse_links_[all_offsets.offset(offset)] = int(found - offsets_.begin());
    });
    sums_.resize(std::size_t(line_count) * length_);
  }

  [[nodiscard]] const std::vector<Index>& offsets() const { return offsets_; }

  void describe(int j, int k, RowKey& key) const
  {
    const Index first = fine_row(j, k), step = along(plan_.axis, 1);
    all_offsets.for_rows([&](int dj, int dk) { key.push_back(weights_.id(first[1] + dj, first[2] + dk)); });
    for (int n = -1; n <= 1; ++n) key.push_back(terms_.id(first[1] + n * step[1], first[2] + n * step[2]));
  }

  void operator()(int j, int k, typename RowTable<T>::Lines lines)
  {
    first_ = fine_row(j, k);
    started_ = 0;
    lines_ = lines;
    add_kept_node();
    for (const int side : {-1, 1}) add_side(along(plan_.axis, side));

    const int* kept = plan_.kept.data() + coarse_.low[0];
    for (int term = 0, count = coarse_.extent(0); term < int(lines.size()); ++term) {
      if (!lines[term] || !(started_ >> term & 1)) continue;
      const T* from = sum(term);
      T* to = lines[term];
      if (plan_.axis > 0) std::copy_n(from, count, to);
      else
        for (int i = 0, low = first_[0]; i < count; ++i) to[i] = from[kept[i] - low];
    }
  }

private:
  /// Lines of scratch beyond the coarse terms: the weights of the next fine node on this coarse node and on the one
  /// beyond, and the sum of those of its links across the axis that are not lumped.
  enum Scratch { unused = most_links + 2, own_near, own_far, exact_links, line_count };

  /// The weights of the fine node on one side of a coarse one.
  struct Beside {
    const std::uint8_t *near, *far, *self, *has_negative;

    template <class V>
    std::pair<V, V> at(int i) const
    {
      constexpr T step = T(1) / weight_steps;
      return {step * load<V>(near + i), step * (load<V>(far + i) + load<V>(self + i))};
    }
    bool operator==(const Beside&) const = default;
  };

  [[nodiscard]] Index fine_row(int j, int k) const
  {
    Index first{fine_.box().low[0], j, k};
    if (plan_.axis > 0) first[plan_.axis] = plan_.kept[first[plan_.axis]];
    return first;
  }
  /// Of the fine nodes at `from`; null if it is zero.
  [[nodiscard]] const T* term(const Index& from, int component) const
  {
    const Index at = first_ + from;
    return component < 0 ? nullptr : terms_.nonzero_line(at[1], at[2], component, at[0]);
  }
  [[nodiscard]] const T* link(const Index& from, const Index& offset) const
  {
    return term(from, fine_links_[all_offsets.offset(offset)]);
  }
  [[nodiscard]] const T* or_zeros(const T* line) const { return line ? line : terms_.row_with_id(0)[0]; }
  [[nodiscard]] const std::uint8_t* weight(const Index& from, Weight which) const
  {
    const Index at = first_ + from;
    const std::uint8_t* line = weights_.nonzero_line(at[1], at[2], which, at[0]);
    return line ? line : weights_.row_with_id(0)[0];
  }
  [[nodiscard]] Beside beside(const Index& across, const Index& side) const
  {
    const bool above = side[plan_.axis] > 0;
    return {weight(across + side, above ? from_lower : from_upper),
            weight(across + side, above ? from_upper : from_lower), weight(across + side, from_self),
            weight(across + side, has_negative_link)};
  }

  /// A line that starts from zero in each row.
  T* sum(int line)
  {
    T* values = &sums_[std::size_t(line) * length_];
    if (!(started_ >> line & 1)) std::fill_n(values, length_, T(0));
    started_ |= std::uint64_t(1) << line;
    return values;
  }
  T* coarse_link(const Index& offset) { return sum(coarse_links_[all_offsets.offset(offset)]); }
  [[nodiscard]] bool is_wanted(const Index& offset) const { return lines_[coarse_links_[all_offsets.offset(offset)]]; }
  T* coarse_sink() { return sum(int(offsets_.size())); }
  T* coarse_capacity() { return sum(int(offsets_.size()) + 1); }

  /// Runs `body(i, V{})` by whole registers. What it makes of the padding is never picked out.
  template <class Body>
  void for_nodes(Body body) const
  {
    vectorised<T>([body, length = fine_.box().extent(0)]<class R>(R) {
      for (int i = 0; i < length; i += R::lanes) body(i, typename R::Vector{});
    });
  }
  template <class V>
  static void add(T* to, V value)
  {
    store(to, load<V>(to) + value);
  }
  void add_product(const T* a, const T* b, T* to) const
  {
    for_nodes([=]<class V>(int i, V) { add(to + i, load<V>(a + i) * load<V>(b + i)); });
  }

  void add_kept_node()
  {
    for (const Index& offset : across_)
      if (const T* g = link({}, offset); g && is_wanted(offset))
        for_nodes([g, to = coarse_link(offset)]<class V>(int i, V) { add(to + i, load<V>(g + i)); });
    for (const int component : {fine_.sink_term(), fine_.capacity_term()})
      if (const T* own = term({}, component))
        for_nodes([own, self = weight({}, from_self),
                   to = component == fine_.sink_term() ? coarse_sink() : coarse_capacity()]<class V>(int i, V) {
          add(to + i, load<V>(own + i) * load<V>(self + i) * (T(1) / weight_steps));
        });
  }

  void add_side(const Index& side)
  {
    started_ &= ~(std::uint64_t(1) << exact_links);
    const Beside own = beside({}, side);
    const bool has_share = !weights_.is_zero(own.near);
    T *near = sum(own_near), *far = sum(own_far), *onward = coarse_link(side), *sink = coarse_sink();
    for_nodes([=, inward = or_zeros(link({}, side)), outward = or_zeros(link(side, side)),
               sinks = or_zeros(term(side, fine_.sink_term())), unlumped = T(!lumps_)]<class V>(int i, V) {
      const auto [n, f] = own.template at<V>(i);
      const V in = load<V>(inward + i) * (1 - n), out = load<V>(outward + i) * n, to_ground = load<V>(sinks + i) * n;
      add(onward + i, in * f + out * (1 - f) - unlumped * to_ground * f);
      add(sink + i, (1 - n - f) * (in - out) + to_ground * (n + f));
      store(near + i, n);
      store(far + i, f);
    });
    if (const T* capacity = term(side, fine_.capacity_term()); capacity && has_share)
      for_nodes([=, to = coarse_capacity()]<class V>(int i, V) {
        add(to + i, load<V>(capacity + i) * load<V>(near + i) * (load<V>(near + i) + load<V>(far + i)));
      });
    for (const Index& offset : across_) {
      if (has_share) add_parallel_link(side, offset, own);
      add_diagonal_links(side, offset);
    }
    if (started_ >> exact_links & 1)
      for_nodes([=, links = sum(exact_links)]<class V>(int i, V) {
        const V n = load<V>(near + i), f = load<V>(far + i), g = load<V>(links + i) * n;
        add(onward + i, -g * f);
        add(sink + i, -g * (1 - n - f));
      });
  }

  /// The link across the axis between two dropped nodes.
  void add_parallel_link(const Index& side, const Index& across, const Beside& own)
  {
    const T* conductance = link(side, across);
    if (!conductance) return;
    const Beside other = beside(across, side);
    const T *near = sum(own_near), *far = sum(own_far);
    if (lumps_ && other == own && weights_.is_zero(own.has_negative)) {
      if (is_wanted(across)) add_product(conductance, near, coarse_link(across));
      return;
    }
    for_nodes([=, level = coarse_link(across), diagonal = coarse_link(across + side), sink = coarse_sink(),
               exact = sum(exact_links), unlumped = T(!lumps_)]<class V>(int i, V zero) {
      const V g = load<V>(conductance + i), n = load<V>(near + i), f = load<V>(far + i);
      const auto [n2, f2] = other.template at<V>(i);
      const auto are_close = [](V a, V b) { return (9 * a >= 7 * b) & (9 * b >= 7 * a); };
      const auto lumped = are_close(n, n2) & are_close(f, f2) &
                          (unlumped + load<V>(own.has_negative + i) + load<V>(other.has_negative + i) == 0);
      const V kept = lumped ? zero : g;
      add(level + i, g * (lumped ? (n + n2) / 2 : n * n2));
      add(diagonal + i, kept * n * f2);
      add(sink + i, kept * n * (1 - n2 - f2));
      add(exact + i, kept);
    });
  }

  /// From the kept node to the side, and from the side back to the kept nodes' level and on to the next.
  void add_diagonal_links(const Index& side, const Index& across)
  {
    const T *out = link({}, across + side), *back = link(side, across + -side), *onward = link(side, across + side);
    if (!out && !back && !onward) return;
    for_nodes([out = or_zeros(out), back = or_zeros(back), onward = or_zeros(onward), other = beside(across, side),
               near = sum(own_near), level = coarse_link(across), diagonal = coarse_link(across + side),
               sink = coarse_sink(), exact = sum(exact_links)]<class V>(int i, V) {
      const auto [n2, f2] = other.template at<V>(i);
      const V g = load<V>(out + i), n = load<V>(near + i), to_level = load<V>(back + i), to_next = load<V>(onward + i);
      add(level + i, g * n2 + to_level * n);
      add(diagonal + i, g * f2 + to_next * n);
      add(sink + i, g * (1 - n2 - f2));
      add(exact + i, to_level + to_next);
    });
  }

  const Stencil<T>& fine_;
  const RowTable<T>& terms_;
  const RowTable<std::uint8_t>& weights_;
  const Interpolation& plan_;
  Box coarse_;
  bool lumps_;
  int length_;
  std::vector<Index> across_, offsets_;
  std::array<int, 27> fine_links_{}, coarse_links_{};  ///< the number of the link with each offset

  Index first_{};  ///< of the fine row under the coarse one
  typename RowTable<T>::Lines lines_;
  std::vector<T> sums_;
  std::uint64_t started_ = 0;
};

/// Collective. Without the diagonal offsets at which no rank has a link.
template <class T>
Stencil<T> narrowed(Stencil<T> stencil)
{
  const RowTable<T>& terms = stencil.terms();
  int used = 0;
  for (int link = 0; link < stencil.link_count(); ++link) {
    const Index& offset = stencil.offsets()[link];
    bool is_used = std::ranges::count(offset, 0) == 2;
    for (int id = 1; !is_used && id < terms.distinct_rows(); ++id)
      is_used = !terms.is_zero(terms.row_with_id(id)[link]);
    used |= int(is_used) << all_offsets.offset(offset) | int(is_used) << all_offsets.offset(-offset);
  }
  used = all_reduce(stencil.partition().comm, used, MPI_BOR);
  std::vector<Index> offsets;
  std::vector<int> components;
  for (int n = 0; n < terms.components(); ++n) {
    if (n < stencil.link_count() && !(used >> all_offsets.offset(stencil.offsets()[n]) & 1)) continue;
    if (n < stencil.link_count()) offsets.push_back(stencil.offsets()[n]);
    components.push_back(n);
  }
  if (offsets == stencil.offsets()) return stencil;
  const auto point = [&](int j, int k, std::span<const T*> lines) {
    for (std::size_t n = 0; n < lines.size(); ++n)
      lines[n] = terms.nonzero_line(j, k, components[n], terms.box().low[0]);
  };
  return {stencil.partition(), offsets, RowTable<T>::view(terms.box(), int(components.size()), point, {&terms})};
}

}  // namespace

template <class T>
Stencil<T> galerkin_product(const Stencil<T>& fine, const RowTable<T>& terms, const Interpolation& interpolation,
                            Lumping lumping)
{
  assert(std::ranges::max(fine.reach()) <= 1);
  const RowTable<std::uint8_t> weights = interpolation.weights.with_halo(fine.partition(), {1, 1, 1});
  const Product<T> product(fine, terms, weights, interpolation, lumping);
  return narrowed(symmetric_stencil<T>(
      interpolation.coarse, product.offsets(), [&](int j, int k, RowKey& key) { product.describe(j, k, key); },
      product));
}

template Stencil<float> galerkin_product(const Stencil<float>&, const RowTable<float>&, const Interpolation&, Lumping);
template Stencil<double> galerkin_product(const Stencil<double>&, const RowTable<double>&, const Interpolation&,
                                          Lumping);

}  // namespace calor
