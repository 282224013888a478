// A coarse node's row of P^T A combines three fine rows: its own, and those of the dropped nodes on either side. For
// each offset across the axis, that has five entries along it; P then folds the five into three.
#include "solvers/multigrid/galerkin.hpp"

namespace calor {
namespace {

constexpr Box all_offsets{{-1, -1, -1}, {2, 2, 2}};

Index across(Index offset, int axis)
{
  offset[axis] = 0;
  return offset;
}

/// The offsets of `fine` with their step along `axis` left out, each once, and the zero offset.
std::vector<Index> offsets_across(const std::vector<Index>& fine, int axis)
{
  std::vector<Index> result{Index{}};
  for (const Index& offset : fine)
    if (std::ranges::find(result, across(offset, axis)) == result.end()) result.push_back(across(offset, axis));
  return result;
}

template <class T>
class Product {
public:
  Product(const Stencil<T>& fine, const RowTable<T>& terms, const Transfer<T>& transfer)
      : fine_(fine),
        terms_(terms),
        weights_(transfer.weights().with_halo(fine.partition(), {1, 1, 1})),
        transfer_(transfer),
        axis_(transfer.axis()),
        length_(fine.box().extent(0)),
        across_(offsets_across(fine.offsets(), axis_))
  {
    const int reach = transfer.kept().size() > 1 ? 1 : 0;
    for (const Index& offset : across_)
      for (int step = -reach; step <= reach; ++step)
        if (step || offset != Index{}) offsets_.push_back(offset + along(axis_, step));
    std::stable_partition(offsets_.begin(), offsets_.end(),
                          [](const Index& offset) { return !offset[1] && !offset[2]; });
    fine_links_.fill(-1);
    coarse_links_.fill(-1);
    for (int n = 0; n < fine.link_count(); ++n) fine_links_[all_offsets.offset(fine.offsets()[n])] = n;
    for (std::size_t n = 0; n < offsets_.size(); ++n) coarse_links_[all_offsets.offset(offsets_[n])] = int(n);
    for (auto* lines : {&diagonals_, &results_})
      for (std::vector<double>& line : *lines) line.resize(padded<T>(length_));
    sink_.resize(padded<T>(length_));
  }

  Stencil<T> build()
  {
    const Partition& coarse = transfer_.coarse_partition();
    const auto describe = [&](int j, int k, RowKey& key) {
      const Index centre = fine_row(j, k);
      all_offsets.for_rows([&](int dj, int dk) {
        key.push_back(weights_.id(centre[1] + dj, centre[2] + dk));
        if (across({0, dj, dk}, axis_) == Index{}) key.push_back(terms_.id(centre[1] + dj, centre[2] + dk));
      });
    };
    RowTable<T> table(coarse.owned(), int(offsets_.size()) + 2, describe,
                      [&](int j, int k, auto lines) { fill(fine_row(j, k), lines); });
    return {coarse, offsets_, std::move(table)};
  }

private:
  /// The first node of the fine row under a coarse one.
  [[nodiscard]] Index fine_row(int j, int k) const
  {
    Index first{fine_.box().low[0], j, k};
    if (axis_ > 0) first[axis_] = transfer_.kept()[first[axis_]];
    return first;
  }

  [[nodiscard]] const T* line_of(const RowTable<T>& table, const Index& first, int step, int component) const
  {
    const Index at = first + along(axis_, step);
    return component < 0 ? table.row_with_id(0)[0] : table.line(at[1], at[2], component, at[0]);
  }

  /// Along x the product is formed at every fine node, and the kept ones are picked out.
  void add_result(const std::vector<double>& result, double factor, T* line) const
  {
    const Box box = transfer_.coarse_partition().owned();
    if (axis_ > 0)
      for (int i = 0; i < length_; ++i) line[i] = T(line[i] + factor * result[i]);
    const int* kept = transfer_.kept().data() + box.low[0];
    for (int i = 0, first = fine_.box().low[0]; axis_ == 0 && i < box.extent(0); ++i)
      line[i] = T(line[i] + factor * result[kept[i] - first]);
  }

  void fill(const Index& first, typename RowTable<T>::Lines lines)
  {
    start_row(first);
    add_result(results_[0], 1, lines[offsets_.size() + 1]);
    for (const Index& offset : across_) {
      multiply_across(first, offset);
      for (int step = -1; step <= 1; ++step) {
        // An axis that is down to one node has no direction left.
        const Index target = offset + along(axis_, transfer_.kept().size() > 1 ? step : 0);
        if (const int link = coarse_links_[all_offsets.offset(target)]; link >= 0)
          add_result(results_[step + 1], -1, lines[link]);
      }
    }
    add_result(sink_, 1, lines[offsets_.size()]);
  }

  /// The dropped neighbours' diagonals, the fine sinks' part of the coarse sink, and the capacity in results_[0].
  void start_row(const Index& first)
  {
    std::ranges::fill(sink_, 0.0);
    std::ranges::fill(results_[0], 0.0);
    for (int step = -1; step <= 1; ++step) {
      const T* weight = line_of(weights_, first, step, step < 0 ? from_upper : step > 0 ? from_lower : from_self);
      const T* other = line_of(weights_, first, step, step < 0 ? from_lower : step > 0 ? from_upper : -1);
      const T *sink = line_of(terms_, first, step, fine_.sink_term()),
              *capacity = line_of(terms_, first, step, fine_.capacity_term());
      double *diagonal = diagonals_[step + 1].data(), *coarse_sink = sink_.data(),
             *coarse_capacity = results_[0].data();
      std::array<const T*, most_links> links{};
      const int count = step ? fine_.link_count() : 0;
      for (int link = 0; link < count; ++link) links[link] = line_of(terms_, first, step, link);
      vectorised<double>([&](auto reg) {
        for_lanes(reg, length_, [&]<class V>(int i, V) {
          const V share = load<V>(weight + i) * (load<V>(weight + i) + load<V>(other + i));
          V sum = load<V>(sink + i);
          store(coarse_sink + i, load<V>(coarse_sink + i) + share * sum);
          store(coarse_capacity + i, load<V>(coarse_capacity + i) + share * load<V>(capacity + i));
          for (int link = 0; link < count; ++link) sum += load<V>(links[link] + i);
          store(diagonal + i, sum);
        });
      });
    }
  }

  /// The three coarse entries at one offset across the axis, and that offset's part of the coarse sink.
  void multiply_across(const Index& first, const Index& offset)
  {
    // g[row][column]: from the fine node before, at or after the coarse one, to the node before, level with or after
    // it.
    std::array<std::array<const T*, 3>, 3> g{};
    for (int row = 0; row < 3; ++row)
      for (int column = 0; column < 3; ++column)
        g[row][column] =
            line_of(terms_, first, row - 1, fine_links_[all_offsets.offset(offset + along(axis_, column - 1))]);
    std::array<std::array<const T*, 3>, 2> own{}, other{};  // the weights of the nodes before and after, here and there
    for (int side = 0; side < 2; ++side)
      for (const Weight weight : {from_self, from_lower, from_upper}) {
        own[side][weight] = line_of(weights_, first, 2 * side - 1, weight);
        other[side][weight] = line_of(weights_, first + offset, 2 * side - 1, weight);
      }
    const double on_axis = offset == Index{};
    vectorised<double>([&](auto reg) {
      for_lanes(reg, length_, [&]<class V>(int i, V) {
        const auto at = [i](const auto* line) { return load<V>(line + i); };
        const V before = at(own[0][from_upper]), after = at(own[1][from_lower]);
        const V far_before = -before * at(g[0][0]), far_after = -after * at(g[2][2]);
        const V near_before = before * (on_axis * at(diagonals_[0].data()) - at(g[0][1])) - at(g[1][0]);
        const V near_after = after * (on_axis * at(diagonals_[2].data()) - at(g[2][1])) - at(g[1][2]);
        const V level = -before * at(g[0][2]) - at(g[1][1]) - after * at(g[2][0]);
        store(&results_[0][i], far_before + near_before * (at(other[0][from_lower]) + at(other[0][from_self])));
        store(&results_[1][i], level + near_before * at(other[0][from_upper]) + near_after * at(other[1][from_lower]));
        store(&results_[2][i], far_after + near_after * (at(other[1][from_upper]) + at(other[1][from_self])));

        // The sink is P^T A P 1, taken by differences of what P 1 lacks of 1, so that it is exactly zero where none
        // does.
        const auto lack = [&](const auto& w) { return 1 - at(w[from_self]) - at(w[from_lower]) - at(w[from_upper]); };
        const V lack_before = lack(other[0]), lack_after = lack(other[1]);
        const V from_before = at(g[0][1]) * lack_before - lack(own[0]) * (at(g[0][0]) + at(g[0][1]) + at(g[0][2]));
        const V from_after = at(g[2][1]) * lack_after - lack(own[1]) * (at(g[2][0]) + at(g[2][1]) + at(g[2][2]));
        store(&sink_[i], at(sink_.data()) + before * from_before + after * from_after + at(g[1][0]) * lack_before +
                             at(g[1][2]) * lack_after);
      });
    });
  }

  const Stencil<T>& fine_;
  const RowTable<T>& terms_;
  RowTable<T> weights_;
  const Transfer<T>& transfer_;
  int axis_, length_;
  std::vector<Index> across_, offsets_;
  std::array<int, 27> fine_links_{}, coarse_links_{};  ///< the number of the link with each offset, or -1
  std::array<std::vector<double>, 3> diagonals_, results_;
  std::vector<double> sink_;
};

}  // namespace

template <class T>
Stencil<T> galerkin_product(const Stencil<T>& fine, const RowTable<T>& terms, const Transfer<T>& transfer)
{
  return Product<T>(fine, terms, transfer).build();
}

template Stencil<float> galerkin_product(const Stencil<float>&, const RowTable<float>&, const Transfer<float>&);
template Stencil<double> galerkin_product(const Stencil<double>&, const RowTable<double>&, const Transfer<double>&);

}  // namespace calor
