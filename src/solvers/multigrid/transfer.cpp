#include "solvers/multigrid/transfer.hpp"

#include "grid/sweep.hpp"
#include "solvers/multigrid/coarsening.hpp"

namespace calor {
namespace {

/// To a multiple of the precision's epsilon, so that weights which should add up to one do so exactly.
template <class T>
T rounded(double weight)
{
  return T(1 + weight) - 1;
}

/// 1 where a node of the row has any link, and 0 elsewhere. `shift` moves the row along x.
template <class T>
std::vector<T> linked_nodes(const Stencil<T>& stencil, const RowTable<T>& terms, int j, int k, int shift)
{
  std::vector<T> linked(stencil.box().extent(0));
  for (int link = 0; link < stencil.link_count(); ++link) {
    if (terms.is_zero(terms.row(j, k)[link])) continue;
    const T* conductance = terms.line(j, k, link, stencil.box().low[0] + shift);
    for (std::size_t i = 0; i < linked.size(); ++i) linked[i] = conductance[i] != 0 ? 1 : linked[i];
  }
  return linked;
}

/// The weights of the lower and upper neighbours, from the conductances towards them.
template <class T>
std::pair<T, T> shares_of(double lower, double upper, double sink)
{
  // A sink beside a missing link is a held node or a cooled surface in that direction, and draws the node towards
  // zero. Between even links it lies in another direction, and says nothing about the profile along this one.
  const double sum = lower + upper, lopsided = (lower - upper) / sum;
  const double total = sum / (sum + std::max(sink, 0.0) * lopsided * lopsided);
  // A weight near zero adds nothing, and may give an unused coarse node an equation that is all rounding.
  constexpr double least = 0.01;
  if (total < least) return {0, 0};
  const T from_below = rounded<T>(lower < least * sum ? 0 : upper < least * sum ? total : total * lower / sum);
  return {from_below, rounded<T>(total) - from_below};
}

/// result = the sum of up to three products of lines.
template <class T>
struct Products {
  std::array<const T*, 3> weights{}, values{};
  int count = 0;

  void add(const RowTable<T>& table, const T* weight, const T* value)
  {
    if (table.is_zero(weight)) return;
    weights[count] = weight;
    values[count++] = value;
  }

  void write(T* result, int length) const
  {
    vectorised<T>([&](auto reg) {
      for_lanes(reg, padded<T>(length), [*this, result]<class V>(int i, V sum) {
        for (int n = 0; n < count; ++n) sum += load<V>(weights[n] + i) * load<V>(values[n] + i);
        store(result + i, sum);
      });
    });
  }
};

}  // namespace

template <class T>
Transfer<T>::Transfer(const Stencil<T>& fine, const RowTable<T>& terms, int axis, std::vector<int> kept)
    : axis_(axis),
      first_(fine.box().low[axis]),
      kept_(std::move(kept)),
      coarse_(coarsened(fine.partition(), axis, kept_))
{
  const Box& box = fine.box();
  for (int node = first_; node < box.high[axis]; ++node)
    coarse_below_.push_back(int(std::ranges::upper_bound(kept_, node) - kept_.begin()) - 1);

  const Box coarse = coarse_.owned();
  for (int node = coarse.low[0]; axis == 0 && node < coarse.high[0]; ++node) {
    const int stride = kept_[node] + 1 < box.high[0] && !is_kept(kept_[node] + 1) ? 2 : 1;
    if (runs_.empty() || runs_.back().stride != stride)
      runs_.push_back({node - coarse.low[0], kept_[node] - first_, 0, stride});
    ++runs_.back().count;
  }

  const Index step = along(axis, 1);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(terms.id(j, k));
    if (axis > 0 && !is_kept(axis == 1 ? j : k))
      key.insert(key.end(), {terms.id(j - step[1], k - step[2]), terms.id(j + step[1], k + step[2])});
  };
  weights_ = {box, 3, describe, [&](int j, int k, auto lines) { fill_weights(fine, terms, j, k, lines); }};
}

template <class T>
void Transfer<T>::fill_weights(const Stencil<T>& fine, const RowTable<T>& terms, int j, int k,
                               typename RowTable<T>::Lines lines) const
{
  const int length = fine.box().extent(0);
  const std::vector<T> linked = linked_nodes(fine, terms, j, k, 0);
  if (axis_ > 0 && is_kept(axis_ == 1 ? j : k)) return (void)std::ranges::copy(linked, lines[from_self]);

  std::array<std::vector<double>, 2> towards{std::vector<double>(length), std::vector<double>(length)};
  for (int link = 0; link < fine.link_count(); ++link)
    if (const int step = fine.offsets()[link][axis_])
      for (int i = 0; i < length; ++i) towards[step > 0][i] += fine.terms().row(j, k)[link][i];

  const Index step = along(axis_, 1);
  const T* sink = fine.terms().row(j, k)[fine.sink_term()];
  std::array<const T*, 2> straight{terms.row_with_id(0)[0], terms.row_with_id(0)[0]};
  for (int link = 0; link < fine.link_count(); ++link)
    if (const Index& offset = fine.offsets()[link]; offset == step || offset == -step)
      straight[offset == step] = fine.terms().row(j, k)[link];
  std::vector<T> lower_linked, upper_linked;
  for (int i = 0; i < length; ++i) {
    if (linked[i] == 0) continue;
    if (axis_ == 0 && is_kept(first_ + i)) {
      lines[from_self][i] = 1;
      continue;
    }
    const double lower = std::max(towards[0][i], 0.0), upper = std::max(towards[1][i], 0.0);
    T &below = lines[from_lower][i], &above = lines[from_upper][i];
    if (lower + upper > 0) std::tie(below, above) = shares_of<T>(lower, upper, sink[i]);
    if (lower + upper == 0 || (straight[0][i] == 0 && straight[1][i] == 0)) {
      if (lower_linked.empty()) lower_linked = linked_nodes(fine, terms, j - step[1], k - step[2], -step[0]);
      if (upper_linked.empty()) upper_linked = linked_nodes(fine, terms, j + step[1], k + step[2], step[0]);
      // A fin one node thick takes over an unused neighbour, or it would vanish from the coarse level.
      if (lower + upper == 0) {
        below = lower_linked[i] == 0 ? 1 : upper_linked[i] == 0 ? 0 : T(0.5);
        above = 1 - below;
      }
      // With two for itself alone, the coarse operator would be singular.
      if (lower_linked[i] == 0 && upper_linked[i] == 0) below += std::exchange(above, T(0));
    }
    if (kept_.size() == 1) below += std::exchange(above, T(0));
  }
}

template <class T>
void Transfer<T>::restrict_row(int j, int k, const T* fine, T* coarse) const
{
  const T *self = weights_.row(j, k)[from_self], *lower = weights_.row(j, k)[from_lower],
          *upper = weights_.row(j, k)[from_upper];
  const auto gather = [&]<int stride>(const Run& run) {
#pragma omp simd
    for (int n = 0; n < run.count; ++n) {
      const std::ptrdiff_t i = run.fine + std::ptrdiff_t(stride) * n;
      coarse[run.coarse + n] = upper[i - 1] * fine[i - 1] + self[i] * fine[i] + lower[i + 1] * fine[i + 1];
    }
  };
  vectorised<T>([&](auto) {
    for (const Run& run : runs_)
      run.stride == 2 ? gather.template operator()<2>(run) : gather.template operator()<1>(run);
  });
  const int last = weights_.box().extent(0) - 1;
  coarse[-1] = lower[0] * fine[0];
  coarse[runs_.back().coarse + runs_.back().count] = upper[last] * fine[last];
}

template <class T>
void Transfer<T>::add_interpolated_row(int j, int k, const T* coarse, T* fine) const
{
  const T *self = weights_.row(j, k)[from_self], *lower = weights_.row(j, k)[from_lower],
          *upper = weights_.row(j, k)[from_upper];
  const auto spread = [&]<int stride>(const Run& run) {
#pragma omp simd
    for (int n = 0; n < run.count; ++n) {
      const std::ptrdiff_t i = run.fine + std::ptrdiff_t(stride) * n;
      const T below = coarse[run.coarse + n], above = coarse[run.coarse + n + 1];
      fine[i] += self[i] * below;
      if constexpr (stride == 2) fine[i + 1] += lower[i + 1] * below + upper[i + 1] * above;
    }
  };
  vectorised<T>([&](auto) {
    for (const Run& run : runs_)
      run.stride == 2 ? spread.template operator()<2>(run) : spread.template operator()<1>(run);
  });
  if (runs_.front().fine > 0) fine[0] += lower[0] * coarse[-1] + upper[0] * coarse[0];
}

template <class T>
void Transfer<T>::restrict_to(const Field<T>& fine, Field<T>& coarse) const
{
  const Box& owned = coarse.box();
  if (owned.empty()) return;
  parallel_rows(owned.grown(along(axis_, coarse_.is_split(axis_))), [&](int j, int k) {
    Products<T> sum;
    const auto add = [&](int node, Weight weight) {
      const int y = axis_ == 1 ? node : j, z = axis_ == 2 ? node : k;
      if (weights_.id(y, z)) sum.add(weights_, weights_.row(y, z)[weight], fine.row(y, z));
    };
    // A coarse row in the halo takes from this rank's first or last fine row only.
    const int row = axis_ == 1 ? j : k;
    const int centre = row < owned.low[axis_]    ? first_ - 1
                       : row < owned.high[axis_] ? kept_[row]
                                                 : fine.box().high[axis_];
    add(centre - 1, from_upper);
    add(centre, from_self);
    add(centre + 1, from_lower);
    sum.write(coarse.row(j, k), owned.extent(0));
  });
  coarse.return_halo(axis_);
}

template <class T>
void Transfer<T>::interpolate(Field<T>& coarse, Field<T>& fine) const
{
  coarse.update_halo(axis_);
  parallel_rows(fine.box(), [&](int j, int k) {
    const int below = coarse_below_[(axis_ == 1 ? j : k) - first_];
    const auto coarse_row = [&](int node) { return axis_ == 1 ? coarse.row(node, k) : coarse.row(j, node); };
    const auto weights = weights_.row(j, k);
    Products<T> sum;
    sum.add(weights_, weights[from_self], coarse_row(below));
    sum.add(weights_, weights[from_lower], coarse_row(below));
    sum.add(weights_, weights[from_upper], coarse_row(below + 1));
    sum.write(fine.row(j, k), fine.box().extent(0));
  });
}

template class Transfer<float>;
template class Transfer<double>;

}  // namespace calor
