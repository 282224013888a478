#include "operator/bodies.hpp"

#include <numeric>

#include "grid/field.hpp"
#include "petsc/error.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// True for one of each two opposite offsets.
bool leads_back(const Index& offset) { return Index{offset[2], offset[1], offset[0]} < Index{}; }

/// Names a part among those of all ranks.
std::int64_t label_of_part(int rank, int part) { return (std::int64_t(rank) << 31) + part; }

template <class Value>
void sort_without_repeats(std::vector<Value>& values)
{
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

/// Union-find that also knows each member's period relative to its root, which is the first of its set.
class PeriodicSets {
public:
  explicit PeriodicSets(std::size_t size) : parent_(size), period_(size)
  {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  std::pair<int, Index> find(int member)
  {
    Index period{};
    for (; parent_[member] != member; member = parent_[member]) {
      period_[member] = period_[member] + period_[parent_[member]];
      parent_[member] = parent_[parent_[member]];
      period = period + period_[member];
    }
    return {member, period};
  }

  /// `b` lies `step` periods beyond `a`. Returns the periods that the link goes round, if it closes a loop.
  Index join(int a, int b, const Index& step)
  {
    const auto [root_a, period_a] = find(a);
    const auto [root_b, period_b] = find(b);
    const Index between = period_a + step + -period_b;
    if (root_a == root_b) return between;
    parent_[std::max(root_a, root_b)] = std::min(root_a, root_b);
    period_[std::max(root_a, root_b)] = root_a < root_b ? between : -between;
    return {};
  }

private:
  std::vector<int> parent_;
  std::vector<Index> period_;
};

}  // namespace

Index period_of(const Partition& partition, const Index& node)
{
  Index period{};
  for (int axis = 0; axis < 3; ++axis) period[axis] = int(node[axis] >= partition.nodes(axis)) - int(node[axis] < 0);
  return period;
}

Bodies::Bodies(const Stencil<double>& links, const RowTable<double>& volumes, int lumped,
               const std::vector<Joint>& joints)
    : comm_(links.partition().comm), box_(links.box())
{
  const LogEvent event("CalorBodies");
  const int rank = rank_of(comm_), own_lumped = rank == 0 ? lumped : 0;
  find_runs(links, volumes);
  join_runs(links, own_lumped);
  std::vector<Crossing> crossings = find_crossings(links);
  const auto label_of = [&](std::ptrdiff_t entry) {
    return entry < box_.size() ? label_of_part(rank, run_at(entry).part) : label_of_part(0, int(entry - box_.size()));
  };
  for (const auto& [one, other] : joints) crossings.push_back({label_of(one), label_of(other)});
  for (int n = 0; n < own_lumped; ++n) {
    runs_.push_back({box_.size() + n, 1, n});
    crossings.push_back({n, n});  // so that every rank knows its body
  }
  sort_without_repeats(crossings);
  join_parts(all_gathered(comm_, crossings));
}

std::span<const Bodies::Run> Bodies::runs_in(int j, int k) const
{
  const std::ptrdiff_t row = box_.row_number(j, k);
  return {runs_.data() + first_run_[row], runs_.data() + first_run_[row + 1]};
}

void Bodies::find_runs(const Stencil<double>& links, const RowTable<double>& volumes)
{
  const int length = box_.extent(0);
  const auto onward = std::ranges::find(links.offsets(), along(0, 1)) - links.offsets().begin();
  assert(onward < links.link_count());
  std::array<const double*, 2> previous{};
  first_run_.push_back(0);
  box_.for_rows([&](int j, int k) {
    const double *volume = volumes.row(j, k)[0], *link = links.terms().row(j, k)[onward];
    if (std::exchange(previous, {volume, link}) == std::array{volume, link}) {
      for (int run = first_run_.end()[-2]; run < first_run_.back(); ++run)
        runs_.push_back({runs_[run].first + length, runs_[run].count, 0});
    } else {
      for (int i = 0; i < length; ++i) {
        if (volume[i] == 0) continue;
        const int start = i;
        while (i + 1 < length && link[i] != 0 && volume[i + 1] != 0) ++i;
        runs_.push_back({box_.row_start(j, k) + start, i + 1 - start, 0});
      }
    }
    first_run_.push_back(int(runs_.size()));
  });
}

void Bodies::join_runs(const Stencil<double>& links, int reserved)
{
  std::vector<int> parent(runs_.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root_of = [&](const Run& run) {
    auto member = int(&run - runs_.data());
    while (parent[member] != member) member = parent[member] = parent[parent[member]];
    return member;
  };
  box_.for_rows([&](int j, int k) {
    const std::span<const Run> own = runs_in(j, k);
    const std::ptrdiff_t start = box_.row_start(j, k);
    for (int n = 0; n < links.link_count(); ++n) {
      const Index& offset = links.offsets()[n];
      const Index row{box_.low[0], j + offset[1], k + offset[2]};
      if (!leads_back(offset) || offset == along(0, -1) || !box_.contains(row)) continue;
      const std::span<const Run> others = runs_in(row[1], row[2]);
      const std::ptrdiff_t other_start = box_.offset(row) + offset[0];
      const double* link = links.terms().row(j, k)[n];
      // Where two runs face each other, the first link between them settles it.
      for (auto a = own.begin(), b = others.begin(); a != own.end() && b != others.end();) {
        const std::ptrdiff_t end_a = a->first + a->count - start, end_b = b->first + b->count - other_start;
        const std::ptrdiff_t from = std::max(a->first - start, b->first - other_start), to = std::min(end_a, end_b);
        if (from < to) {
          const int root_a = root_of(*a), root_b = root_of(*b);
          if (root_a != root_b && std::any_of(link + from, link + to, [](double g) { return g != 0; }))
            parent[std::max(root_a, root_b)] = std::min(root_a, root_b);
        }
        ++(end_a < end_b ? a : b);
      }
    }
  });
  int parts = reserved;
  for (std::size_t run = 0; run < runs_.size(); ++run)
    runs_[run].part = parent[run] == int(run) ? parts++ : runs_[parent[run]].part;
  parts_.resize(parts);
}

std::vector<Bodies::Crossing> Bodies::find_crossings(const Stencil<double>& links) const
{
  const Partition& partition = links.partition();
  Index rim = links.reach();
  for (int axis = 0; axis < 3; ++axis) rim[axis] *= int(partition.is_split(axis));
  if (rim == Index{}) return {};
  const Box inner = box_.grown(-rim);
  const int rank = rank_of(comm_);
  const auto for_rim = [&](const auto& visit) {
    for (const Run& run : runs_) {
      Index node = box_.index(run.first);
      for (const int end = node[0] + run.count; node[0] < end; ++node[0])
        if (inner.contains(node)) node[0] = inner.high[0] - 1;
        else visit(node, label_of_part(rank, run.part));
    }
  };
  Field<double> labels(partition, links.reach(), Usage::sparse);  // from 1, so that a void has 0
  for_rim([&](const Index& node, std::int64_t label) { labels[node] = double(label + 1); });
  labels.update_halo();
  std::vector<Crossing> crossings;
  for_rim([&](const Index& node, std::int64_t label) {
    links.visit_links(node, [&](const Index& offset, double) {
      const Index other = node + offset, period = calor::period_of(partition, other);
      if (!leads_back(offset) || box_.contains(other) || labels[other] == 0) return;
      const Crossing crossing{label, std::int64_t(labels[other]) - 1, period[0], period[1], period[2]};
      if (crossings.empty() || crossings.back() != crossing) crossings.push_back(crossing);
    });
  });
  return crossings;
}

void Bodies::join_parts(const std::vector<Crossing>& crossings)
{
  std::vector<std::int64_t> labels;
  for (const Crossing& crossing : crossings) labels.insert(labels.end(), {crossing[0], crossing[1]});
  sort_without_repeats(labels);
  const auto place_of = [&](std::int64_t label) {
    return int(std::ranges::lower_bound(labels, label) - labels.begin());
  };
  PeriodicSets sets(labels.size());
  std::vector<std::pair<int, Index>> loops;
  for (const auto& [a, b, x, y, z] : crossings)
    if (const Index round = sets.join(place_of(a), place_of(b), {int(x), int(y), int(z)}); round != Index{})
      loops.emplace_back(place_of(a), round);

  const std::int64_t first_own = label_of_part(rank_of(comm_), 0);
  std::vector<int> body_of_root(labels.size());
  for (int member = 0; member < int(labels.size()); ++member) {
    const auto [root, period] = sets.find(member);
    if (root == member) body_of_root[root] = count_++;
    if (const std::int64_t part = labels[member] - first_own; part >= 0 && part < std::ssize(parts_))
      parts_[part] = {body_of_root[root], period};
  }
  wraps_.resize(count_);
  for (const auto& [member, round] : loops)
    for (int axis = 0; axis < 3; ++axis)
      if (round[axis] != 0) wraps_[body_of_root[sets.find(member).first]][axis] = true;
  for (Part& part : parts_)
    if (part.body < 0) part.body = count_++;
}

const Bodies::Run& Bodies::run_at(std::ptrdiff_t entry) const
{
  if (entry >= box_.size()) return runs_[first_run_.back() + (entry - box_.size())];
  const Index at = box_.index(entry);
  const std::span<const Run> row = runs_in(at[1], at[2]);
  const auto after = std::ranges::upper_bound(row, entry, {}, &Run::first);
  assert(after != row.begin() && entry < after[-1].first + after[-1].count);
  return after[-1];
}

void Bodies::combine(std::vector<double>& values, MPI_Op op) const
{
  assert(std::ssize(values) == count_);
  if (shared() > 0) all_reduce(comm_, std::span(values).first(shared()), op);
}

double Bodies::sum(const std::function<double(int)>& value) const
{
  double total = 0;
  for (int body = rank_of(comm_) == 0 ? 0 : shared(); body < count_; ++body) total += value(body);
  return all_sum(comm_, total);
}

}  // namespace calor
