#include "solvers/multigrid/transfer.hpp"

#include "grid/sweep.hpp"

namespace calor {
namespace {

/// result = the sum of up to three products of lines.
template <class T>
class Products {
public:
  void add(const std::uint8_t* weight, const T* value)
  {
    if (!weight) return;
    weights_[count_] = weight;
    values_[count_++] = value;
  }

  void write(T* result, int length) const
  {
    vectorised<T>([*this, result, length]<class R>(R) {
      using V = typename R::Vector;
      const auto sum_of = [&](auto count) {
        for (int i = 0; i < length; i += R::lanes) {
          V sum{};
          for (int n = 0; n < count; ++n) sum += load<V>(weights_[n] + i) * load<V>(values_[n] + i);
          store(result + i, sum * (T(1) / weight_steps));
        }
      };
      if (count_ == 3) sum_of(std::integral_constant<int, 3>());
      else if (count_ == 2) sum_of(std::integral_constant<int, 2>());
      else sum_of(count_);
    });
  }

private:
  std::array<const std::uint8_t*, 3> weights_{};
  std::array<const T*, 3> values_{};
  int count_ = 0;
};

template <class T>
void restrict_across(const Interpolation& plan, const Field<T>& fine, Field<T>& coarse)
{
  const int axis = plan.axis;
  const Box& owned = coarse.box();
  if (owned.empty()) return;
  parallel_rows(owned.grown(along(axis, plan.coarse.is_split(axis))), [&](int j, int k) {
    Products<T> sum;
    const auto add = [&](int node, Weight weight) {
      const int y = axis == 1 ? node : j, z = axis == 2 ? node : k;
      if (const std::uint8_t* line = plan.weights.nonzero_line(y, z, weight, owned.low[0]))
        sum.add(line, fine.row(y, z));
    };
    // A coarse row in the halo takes from this rank's first or last fine row only.
    const int row = axis == 1 ? j : k;
    const int centre = row < owned.low[axis]    ? fine.box().low[axis] - 1
                       : row < owned.high[axis] ? plan.kept[row]
                                                : fine.box().high[axis];
    add(centre - 1, from_upper);
    add(centre, from_self);
    add(centre + 1, from_lower);
    sum.write(coarse.row(j, k), owned.extent(0));
  });
  coarse.return_halo(axis);
}

template <class T>
void interpolate_across(const Interpolation& plan, Field<T>& coarse, Field<T>& fine)
{
  const int axis = plan.axis;
  coarse.update_halo(axis);
  parallel_rows(fine.box(), [&](int j, int k) {
    const int below = plan.below[(axis == 1 ? j : k) - fine.box().low[axis]];
    Products<T> sum;
    for (const Weight weight : {from_self, from_lower, from_upper}) {
      const int node = below + int(weight == from_upper);
      sum.add(plan.weights.nonzero_line(j, k, weight, fine.box().low[0]),
              axis == 1 ? coarse.row(node, k) : coarse.row(j, node));
    }
    sum.write(fine.row(j, k), fine.box().extent(0));
  });
}

}  // namespace

template <class T>
RowTransfer<T>::RowTransfer(const Interpolation& plan)
    : sublattices_(Sublattices::of<T>(2, plan.weights.box().extent(0), 1)),
      coarse_length_(plan.coarse.owned().extent(0))
{
  const Box& box = plan.weights.box();
  if (box.empty()) return;
  weights_ = RowTable<std::uint8_t>::threaded(
      box.with(0, 0, sublattices_.span()), 3, [&](int j, int k, RowKey& key) { key.push_back(plan.weights.id(j, k)); },
      [&](int j, int k, auto lines) {
        for (int weight = 0; weight < 3; ++weight) sublattices_.split(plan.weights.row(j, k)[weight], lines[weight]);
      });
  ends_ = {sublattices_.position(sublattices_.length - 1), sublattices_.position(-1),
           sublattices_.position(sublattices_.length)};

  const int lanes = int(best_instruction_set()) / int(sizeof(T));
  std::vector<Run> runs;
  for (int i = 0, coarse = 0; i < sublattices_.length; ++i) {
    const bool is_kept = plan.kept[plan.below[i]] == box.low[0] + i;
    const int at = sublattices_.position(i);
    Range& range = (is_kept ? kept_ : dropped_)[i % 2];
    range = {range.end ? range.first : at / lanes * lanes, at + 1, sublattices_.position(i - 1) - at,
             sublattices_.position(i + 1) - at};
    if (!is_kept) continue;
    if (runs.empty() || runs.back().fine + runs.back().count != at) runs.push_back({coarse, at, 0});
    ++runs.back().count;
    ++coarse;
  }
  for (const Run& run : runs) {
    if (run.count >= lanes) runs_.push_back(run);
    for (int n = 0; run.count < lanes && n < run.count; ++n) singles_.push_back({run.coarse + n, run.fine + n, 1});
  }
}

template <class T>
void RowTransfer<T>::restrict_row(int j, int k, T* fine, T* coarse) const
{
  constexpr T step = T(1) / weight_steps;
  const auto weights = weights_.row(j, k);
  const std::uint8_t *self = weights[from_self], *lower = weights[from_lower], *upper = weights[from_upper];
  T* gathered = scratch_line<T>(1, sublattices_.span());
  fine[ends_[1]] = fine[ends_[2]] = 0;
  vectorised<T>([=, ranges = kept_]<class R>(R) {
    using V = typename R::Vector;
    const auto product = [=](const std::uint8_t* weight, int i) { return load<V>(weight + i) * load<V>(fine + i); };
    for (const Range& range : ranges)
      for (int i = range.first; i < range.end; i += R::lanes)
        store(gathered + i,
              step * (product(upper, i + range.before) + product(self, i) + product(lower, i + range.after)));
  });
  for (const Run& run : runs_) std::copy_n(gathered + run.fine, run.count, coarse + run.coarse);
  for (const Run& one : singles_) coarse[one.coarse] = gathered[one.fine];
  coarse[-1] = step * T(lower[0]) * fine[0];
  coarse[coarse_length_] = step * T(upper[ends_[0]]) * fine[ends_[0]];
}

template <class T>
void RowTransfer<T>::add_interpolated_row(int j, int k, const T* coarse, T factor, T* fine) const
{
  const auto weights = weights_.row(j, k);
  const std::uint8_t *self = weights[from_self], *lower = weights[from_lower], *upper = weights[from_upper];
  T* spread = scratch_line<T>(1, sublattices_.span());
  std::fill_n(spread, sublattices_.span() + 1, T(0));
  for (const Run& run : runs_) std::copy_n(coarse + run.coarse, run.count, spread + run.fine);
  for (const Run& one : singles_) spread[one.fine] = coarse[one.coarse];
  spread[ends_[1]] = coarse[-1];
  spread[ends_[2]] = coarse[coarse_length_];
  vectorised<T>([=, kept = kept_, dropped = dropped_, step = factor / weight_steps]<class R>(R) {
    using V = typename R::Vector;
    for (const Range& range : kept)
      for (int i = range.first; i < range.end; i += R::lanes)
        store(fine + i, load<V>(fine + i) + step * load<V>(self + i) * load<V>(spread + i));
    for (const Range& range : dropped)
      for (int i = range.first; i < range.end; i += R::lanes)
        store(fine + i, load<V>(fine + i) + step * (load<V>(lower + i) * load<V>(spread + i + range.before) +
                                                    load<V>(upper + i) * load<V>(spread + i + range.after)));
  });
}

template <class T>
Transfer<T>::Transfer(Stencil<T>& stencil, const KeptNodes& kept, Lumping lumping, double small, const Transfer* host)
{
  const Index halo{1, stencil.partition().nodes(1) > 1, stencil.partition().nodes(2) > 1};
  std::vector<Partition> ends;
  for (int axis = 0; axis < 3; ++axis) {
    const bool shrinks = std::ssize(kept[axis]) < stencil.partition().nodes(axis);
    if (!shrinks && axis > 0) continue;
    const RowTable<T> terms = stencil.terms().with_halo(stencil.partition(), along(axis, 1));
    Interpolation plan = make_interpolation(stencil, terms, axis, kept[axis]);
    if (shrinks) stencil = galerkin_product(stencil, terms, plan, lumping);
    ends.push_back(plan.coarse);
    flops_ += 5.0 * double(plan.coarse.owned().size());
    if (axis == 0) along_x_ = RowTransfer<T>(plan);
    else across_.push_back(std::move(plan));
  }
  const Partition spread = ends.back(), gathered = agglomerated(spread, double(spread.whole().size()) <= small);
  const bool gathers = gathered.cuts != spread.cuts;
  if (gathers) ends.push_back(gathered);
  for (std::size_t n = 0; n < ends.size(); ++n) {
    if (host && n + 1 < ends.size() && n + 1 < host->fields_.size())
      fields_.emplace_back(ends[n], halo, host->fields_[n]);
    else fields_.emplace_back(ends[n], halo);
  }
  if (!gathers) return;
  gather_ = fields_.back().courier(redistribution(spread, gathered), fields_[across_.size()]);
  stencil = {gathered, stencil.offsets(), stencil.terms().redistributed(spread, gathered)};
}

template <class T>
void Transfer<T>::finish_restriction()
{
  fields_.front().return_halo(0);
  for (std::size_t n = 0; n < across_.size(); ++n) restrict_across(across_[n], fields_[n], fields_[n + 1]);
  if (!gather_) return;
  gather_->start(fields_[across_.size()].data());
  gather_->finish(fields_.back().data());
}

template <class T>
void Transfer<T>::start_interpolation()
{
  if (gather_) {
    gather_->start(fields_.back().data(), Courier<T>::Way::back);
    gather_->finish(fields_[across_.size()].data());
  }
  for (std::size_t n = across_.size(); n-- > 0;) interpolate_across(across_[n], fields_[n + 1], fields_[n]);
  fields_.front().update_halo(0);
}

template class Transfer<float>;
template class Transfer<double>;
template class RowTransfer<float>;
template class RowTransfer<double>;

}  // namespace calor
