#include "solvers/multigrid/interpolation.hpp"

#include <limits>

namespace calor {
namespace {

/// Fills rows of weights. Each thread has a copy.
template <class T>
class Weigher {
public:
  Weigher(const Stencil<T>& fine, const RowTable<T>& terms, const Interpolation& plan, const std::vector<T>& dropped)
      : fine_(fine), terms_(terms), plan_(plan), dropped_(dropped), length_(fine.box().extent(0))
  {
    for (std::vector<T>& line : steps_) line.resize(padded<T>(length_));
  }

  void operator()(int j, int k, RowTable<std::uint8_t>::Lines lines)
  {
    const int axis = plan_.axis;
    const bool any_odd = weigh(j, k, axis ? dropped_[(axis == 1 ? j : k) - fine_.box().low[axis]] : 0);
    for (int i = 0; any_odd && i < length_; ++i)
      if (steps_[odd][i] != 0) settle({fine_.box().low[0] + i, j, k}, steps_[from_lower][i], steps_[from_upper][i]);
    for (int i = 0; plan_.kept.size() == 1 && i < length_; ++i)
      steps_[from_lower][i] += std::exchange(steps_[from_upper][i], T(0));
    vectorised<T>([&, length = length_](auto) {
      for (int weight = 0; weight < weight_count; ++weight) {
        const T* from = steps_[weight].data();
        std::uint8_t* to = lines[weight];
#pragma omp simd
        for (int i = 0; i < length; ++i) to[i] = std::uint8_t(int(from[i]));
      }
    });
  }

private:
  static constexpr int odd =
      weight_count;  ///< marks the dropped nodes that have links, but none straight along the axis

  /// Returns whether there are odd nodes.
  bool weigh(int j, int k, T row_is_dropped)
  {
    const auto row = fine_.terms().row(j, k);
    const T* zeros = fine_.terms().row_with_id(0)[0];
    std::array<std::array<const T*, most_links>, 3> links;  // NOLINT(*-member-init): by their step along the axis
    std::array<int, 3> counts{};
    std::array<const T*, 3> straight{zeros, zeros, zeros};
    for (int link = 0; link < fine_.link_count(); ++link) {
      const int side = fine_.offsets()[link][plan_.axis] + 1;
      if (row[link] != zeros) links[side][counts[side]++] = row[link];
      if (fine_.offsets()[link] == along(plan_.axis, side - 1)) straight[side] = row[link];
    }
    const T *sink = row[fine_.sink_term()], *dropped_along_x = plan_.axis ? zeros : dropped_.data();
    const std::array<T*, odd + 1> to{steps_[0].data(), steps_[1].data(), steps_[2].data(), steps_[3].data(),
                                     steps_[odd].data()};
    return 0 < vectorised<T>([&](auto reg) {
             return for_lanes(reg, length_, [&]<class V>(int i, V zero) {
               const auto positive = [&](V value) { return value > 0 ? value : zero; };
               std::array<V, 3> towards{};
               V least{}, most{};
               for (int side = 0; side < 3; ++side)
                 for (int n = 0; n < counts[side]; ++n) {
                   const V g = load<V>(links[side][n] + i);
                   towards[side] += g;
                   least = g < least ? g : least;
                   most = g > most ? g : most;
                 }
               const V linked = most > least ? zero + 1 : zero;
               const V dropped = linked * (row_is_dropped + load<V>(dropped_along_x + i));
               // A sink beside a missing link is a held node or a cooled surface in that direction, and draws the node
               // towards zero. Between even links it lies in another direction, and says nothing about this one.
               const V lower = positive(towards[0]), upper = positive(towards[2]), sum = lower + upper;
               const auto conducts = sum >= std::numeric_limits<T>::min();
               const V divisor = conducts ? sum : zero + 1, share = lower / divisor, lopsided = 2 * share - 1;
               const V total =
                   weight_steps * dropped * (sum / (divisor + positive(load<V>(sink + i)) * lopsided * lopsided));
               const V below = nearest_whole(total * share);
               store(to[from_self] + i, weight_steps * (linked - dropped));
               store(to[from_lower] + i, below);
               store(to[from_upper] + i, nearest_whole(total) - below);
               store(to[has_negative_link] + i, least < 0 ? dropped : zero);
               const V is_odd =
                   conducts & ((load<V>(straight[0] + i) != 0) | (load<V>(straight[2] + i) != 0)) ? zero : dropped;
               store(to[odd] + i, is_odd);
               return is_odd;
             });
           });
  }

  template <class V>
  static V nearest_whole(V value)
  {
    constexpr T no_fraction = 1 / std::numeric_limits<T>::epsilon();
    return (value + no_fraction) - no_fraction;
  }

  [[nodiscard]] bool is_linked(const Index& node) const
  {
    for (int link = 0; link < fine_.link_count(); ++link)
      if (terms_.at(node, link) != 0) return true;
    return false;
  }

  void settle(const Index& node, T& below, T& above) const
  {
    const bool lower_is_free = !is_linked(node + along(plan_.axis, -1)),
               upper_is_free = !is_linked(node + along(plan_.axis, 1));
    T sideways = 0;
    for (int link = 0; link < fine_.link_count(); ++link)
      if (fine_.offsets()[link][plan_.axis]) sideways += std::max(terms_.at(node, link), T(0));
    // A fin one node thick takes over an unused neighbour, or it would vanish from the coarse level.
    if (sideways == 0 || below + above == 0) {
      below = lower_is_free ? weight_steps : upper_is_free ? 0 : weight_steps / 2;
      above = weight_steps - below;
    }
    // With two for itself alone, the coarse operator would be singular.
    if (lower_is_free && upper_is_free) below += std::exchange(above, T(0));
  }

  const Stencil<T>& fine_;
  const RowTable<T>& terms_;
  const Interpolation& plan_;
  const std::vector<T>& dropped_;
  int length_;
  std::array<std::vector<T>, odd + 1> steps_;
};

}  // namespace

template <class T>
Interpolation make_interpolation(const Stencil<T>& fine, const RowTable<T>& terms, int axis, std::vector<int> kept)
{
  Interpolation plan{axis, std::move(kept), {}, fine.partition(), {}};
  assert(std::ranges::is_sorted(plan.kept) && plan.kept.front() == 0);
  for (int& cut : plan.coarse.cuts[axis]) cut = int(std::ranges::lower_bound(plan.kept, cut) - plan.kept.begin());

  const Box& box = fine.box();
  std::vector<T> dropped;
  for (int node = box.low[axis]; node < box.high[axis]; ++node) {
    plan.below.push_back(int(std::ranges::upper_bound(plan.kept, node) - plan.kept.begin()) - 1);
    dropped.push_back(plan.kept[plan.below.back()] != node);
  }
  const Index step = along(axis, 1);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(terms.id(j, k));
    if (axis > 0 && dropped[(axis == 1 ? j : k) - box.low[axis]] != 0)
      key.insert(key.end(), {terms.id(j - step[1], k - step[2]), terms.id(j + step[1], k + step[2])});
  };
  plan.weights = RowTable<std::uint8_t>::threaded(box, weight_count, describe, Weigher<T>(fine, terms, plan, dropped));
  return plan;
}

template Interpolation make_interpolation(const Stencil<float>&, const RowTable<float>&, int, std::vector<int>);
template Interpolation make_interpolation(const Stencil<double>&, const RowTable<double>&, int, std::vector<int>);

}  // namespace calor
