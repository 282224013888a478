#include "grid/row_table.hpp"

#include <bit>
#include <cstring>
#include <exception>
#include <limits>
#include <numeric>
#include <unordered_map>

#include "grid/sweep.hpp"

namespace calor {
namespace {

template <class Value>
void append_bytes(Message& message, const Value* values, std::size_t count)
{
  const auto* bytes = reinterpret_cast<const std::byte*>(values);
  message.insert(message.end(), bytes, bytes + count * sizeof(Value));
}

/// Numbers the keys of rows, which often come in runs.
class Keys {
public:
  RowKey& next()
  {
    key_.swap(previous_);
    key_.clear();
    return key_;
  }
  std::pair<int, bool> number()
  {
    if (latest_ >= 0 && key_ == previous_) return {latest_, false};
    const std::pair<int, bool> found = numbering_.insert(key_);
    latest_ = found.first;
    return found;
  }

private:
  RowKey key_, previous_;
  Numbering numbering_;
  int latest_ = -1;
};

}  // namespace

/// Has one thread's rows written straight into a pool of its own.
template <class T>
class RowTable<T>::Filler {
public:
  explicit Filler(const RowTable& table)
      : table_(table), pool_(std::make_shared<LinePool<T>>(table.box_.extent(0))), odds_(table.components_)
  {
    for (int component = 0; component < table.components_; ++component) blank_.push_back(pool_->append());
  }

  void run(const Fill& fill, int j, int k, std::uint32_t wanted, const T** lines)
  {
    offered_ = blank_;
    for (std::size_t n = 0; n < std::min<std::size_t>(offered_.size(), 32); ++n)
      if (!(wanted >> n & 1)) offered_[n] = nullptr;
    fill(j, k, offered_);
    for (std::size_t n = 0; n < offered_.size(); ++n) {
      lines[n] = offered_[n] ? pool_->intern(blank_[n], odds_[n], table_.pools_) : nullptr;
      if (offered_[n] && blank_[n] != offered_[n]) blank_[n] = next_in_batch(batches_[n], blank_[n]);
    }
  }
  [[nodiscard]] typename LinePool<T>::Shared pool() const { return pool_; }

private:
  /// One component's lines lie in batches, one after another, which the processor can then fetch ahead.
  struct Batch {
    std::vector<T*> lines;  ///< the next is last
    std::size_t used = 0;
  };

  T* next_in_batch(Batch& batch, T* fresh)
  {
    spare_.push_back(fresh);
    if (batch.lines.empty()) {
      const std::size_t count = std::min<std::size_t>(1 + batch.used / 8, 64);
      while (spare_.size() < count) spare_.push_back(pool_->append());
      batch.lines.assign(spare_.rend() - count, spare_.rend());
      spare_.erase(spare_.begin(), spare_.begin() + count);
    }
    ++batch.used;
    T* line = batch.lines.back();
    batch.lines.pop_back();
    return line;
  }

  const RowTable& table_;
  std::shared_ptr<LinePool<T>> pool_;
  std::vector<T*> blank_, offered_, spare_;
  std::vector<Batch> batches_ = std::vector<Batch>(table_.components_);
  std::vector<typename LinePool<T>::Odds> odds_;
};

template <class T>
RowTable<T>::RowTable(const Box& box, int components, const std::vector<const RowTable*>& owners)
    : box_(box), components_(components), height_(box.empty() ? 0 : box.extent(1)), depth_(box.extent(2))
{
  assert(components > 0);
  const auto zeros = std::make_shared<LinePool<T>>(box.extent(0));
  lines_.assign(components, zeros->append());
  pools_.push_back(zeros);
  for (const RowTable* owner : owners)
    for (std::size_t n = 0; owner && n < owner->pools_.size(); ++n)
      if (!std::ranges::count(pools_, owner->pools_[n])) pools_.push_back(owner->pools_[n]);
  ids_.reserve(box.rows());
}

template <class T>
int RowTable<T>::enter(std::span<const T* const> lines, Numbering& by_contents)
{
  if (std::ranges::count(lines, nullptr) == components_) return 0;
  thread_local RowKey addresses;
  addresses.resize(lines.size());
  std::ranges::transform(lines, addresses.begin(), [](const T* line) { return std::bit_cast<std::intptr_t>(line); });
  const auto [number, is_new] = by_contents.insert(addresses);
  for (int n = 0; is_new && n < components_; ++n) lines_.push_back(lines[n] ? lines[n] : lines_.front());
  return number + 1;
}

template <class T>
RowTable<T>::RowTable(const Box& box, int components, const Describe& describe, const Fill& fill,
                      const RowTable* sibling)
    : RowTable(box, components, {sibling})
{
  Filler filler(*this);
  Keys keys;
  Numbering by_contents;
  std::vector<int> id_of_key;
  std::vector<const T*> lines(components);
  box.for_rows([&](int j, int k) {
    describe(j, k, keys.next());
    const auto [key, is_new] = keys.number();
    if (is_new) {
      filler.run(fill, j, k, ~0U, lines.data());
      id_of_key.push_back(enter(lines, by_contents));
    }
    ids_.push_back(id_of_key[key]);
  });
  pools_.push_back(filler.pool());
}

template <class T>
RowTable<T> RowTable<T>::threaded(const Box& box, int components, const Describe& describe, const Fill& fill,
                                  const RowTable* sibling, const Wanted& wanted)
{
  struct Task {
    int j, k;
    std::uint32_t wanted;
  };
  RowTable table(box, components, {sibling});
  std::vector<Task> tasks;
  Keys keys;
  box.for_rows([&](int j, int k) {
    const Task task{j, k, wanted ? wanted(j, k) : ~0U};
    if (describe) {
      RowKey& key = keys.next();
      describe(j, k, key);
      key.push_back(task.wanted);
    }
    const auto [number, is_new] = describe ? keys.number() : std::pair(int(tasks.size()), true);
    if (is_new) tasks.push_back(task);
    table.ids_.push_back(number);
  });

  const int parts = threads_for(std::ssize(tasks) * box.extent(0));
  std::vector<const T*> lines(tasks.size() * components);
  std::vector<typename LinePool<T>::Shared> pools(parts);
  std::vector<std::exception_ptr> errors(parts);
#pragma omp parallel for schedule(static, 1) if (parts > 1)
  for (int part = 0; part < parts; ++part) try {
      Filler filler(table);
      const Fill own = fill;  // NOLINT(performance-unnecessary-copy-initialization): it may hold scratch
      for (std::size_t n = tasks.size() * part / parts; n < tasks.size() * (part + 1) / parts; ++n)
        filler.run(own, tasks[n].j, tasks[n].k, tasks[n].wanted, &lines[n * components]);
      pools[part] = filler.pool();
    } catch (...) {
      errors[part] = std::current_exception();
    }
  for (const std::exception_ptr& error : errors)
    if (error) std::rethrow_exception(error);

  table.pools_.insert(table.pools_.end(), pools.begin(), pools.end());
  Numbering by_contents;
  std::vector<int> id_of_task(tasks.size());
  for (std::size_t n = 0; n < tasks.size(); ++n)
    id_of_task[n] = table.enter({&lines[n * components], std::size_t(components)}, by_contents);
  for (int& id : table.ids_) id = id_of_task[id];
  table.lines_.shrink_to_fit();
  return table;
}

template <class T>
RowTable<T> RowTable<T>::view(const Box& box, int components, const Point& point,
                              const std::vector<const RowTable*>& owners)
{
  RowTable table(box, components, owners);
  Numbering by_contents;
  std::vector<const T*> lines(components), previous(components);
  box.for_rows([&](int j, int k) {
    lines.swap(previous);
    std::ranges::fill(lines, nullptr);
    point(j, k, lines);
    table.ids_.push_back(!table.ids_.empty() && lines == previous ? table.ids_.back()
                                                                  : table.enter(lines, by_contents));
  });
  table.lines_.shrink_to_fit();
  return table;
}

template <class T>
double RowTable<T>::sum(int component) const
{
  std::vector<double> totals(distinct_rows());
  for (int id = 1; id < distinct_rows(); ++id)
    totals[id] = std::reduce(row_with_id(id)[component], row_with_id(id)[component] + box_.extent(0), 0.0);
  double total = 0;
  for (const int id : ids_) total += totals[id];
  return total;
}

template <class T>
std::pair<T, T> RowTable<T>::positive_range(int first_component, int end_component) const
{
  constexpr T none = std::numeric_limits<T>::max();
  T least = none, largest = 0;
  const int length = box_.extent(0), rows = distinct_rows();
#pragma omp parallel for reduction(min                    \
                                   : least) reduction(max \
                                                      : largest) if (threads_for(std::ptrdiff_t(rows) * length) > 1)
  for (int id = 1; id < rows; ++id)
    for (int component = first_component; component < end_component; ++component) {
      const T* values = row_with_id(id)[component];
      const int count = is_zero(values) ? 0 : length;
#pragma omp simd reduction(min : least) reduction(max : largest)
      for (int i = 0; i < count; ++i) {
        const T value = values[i], positive = value > 0 ? value : none;
        least = positive < least ? positive : least;
        largest = value > largest ? value : largest;
      }
    }
  return {least, largest};
}

template <class T>
RowTable<T> RowTable<T>::with_halo(const Partition& partition, const Index& width) const
{
  RowTable table = *this;
  for (int axis = 0; axis < 3; ++axis)
    if (width[axis] && partition.is_split(axis) && !box_.empty())
      table = table.gathered(halo_exchange(partition, table.box_, axis, width[axis]),
                             table.box_.grown(along(axis, width[axis])), true);
  return table;
}

template <class T>
RowTable<T> RowTable<T>::redistributed(const Partition& from, const Partition& to) const
{
  return gathered(redistribution(from, to), to.owned(), false);
}

template <class T>
RowTable<T> RowTable<T>::gathered(const Exchange& plan, const Box& box, bool keep_own) const
{
  std::vector<Message> outgoing;
  for (const Parcel& parcel : plan.sends) outgoing.push_back(packed(parcel.box));
  const std::vector<Message> incoming = deliver(plan, outgoing);
  std::vector<RowTable> received;
  for (std::size_t n = 0; n < incoming.size(); ++n) received.push_back(unpacked(incoming[n], plan.receives[n].box));
  std::vector<const RowTable*> parts(keep_own ? 1 : 0, this);
  for (const RowTable& part : received) parts.push_back(&part);

  // Whole rows need no copy.
  if (std::ranges::all_of(parts, [&](const RowTable* part) { return part->box_.extent(0) == box.extent(0); })) {
    const auto point = [&](int j, int k, std::span<const T*> lines) {
      for (const RowTable* part : parts)
        for (int component = 0, count = part->id(j, k) ? components_ : 0; component < count; ++component)
          lines[component] = part->nonzero_line(j, k, component, box.low[0]);
    };
    return view(box, components_, point, parts);
  }
  const auto describe = [&](int j, int k, RowKey& key) {
    for (const RowTable* part : parts) key.push_back(part->id(j, k));
  };
  const auto fill = [&](int j, int k, Lines lines) {
    for (const RowTable* part : parts)
      for (int component = 0; component < components_; ++component)
        if (const T* from = part->nonzero_line(j, k, component, part->box_.low[0]))
          std::copy_n(from, part->box_.extent(0), lines[component] + (part->box_.low[0] - box.low[0]));
  };
  return threaded(box, components_, describe, fill);
}

/// A number for each row of `part`, then the distinct rows in that numbering.
template <class T>
Message RowTable<T>::packed(const Box& part) const
{
  std::unordered_map<int, int> numbers;
  Message message, rows;
  part.for_rows([&](int j, int k) {
    const auto [entry, is_new] = numbers.try_emplace(id(j, k), int(numbers.size()));
    append_bytes(message, &entry->second, 1);
    for (int component = 0; is_new && component < components_; ++component)
      append_bytes(rows, line(j, k, component, part.low[0]), part.extent(0));
  });
  append_bytes(message, rows.data(), rows.size());
  return message;
}

template <class T>
RowTable<T> RowTable<T>::unpacked(const Message& message, const Box& part) const
{
  const auto number = [&](int j, int k) {
    int value = 0;
    std::memcpy(&value, &message[part.row_number(j, k) * sizeof(int)], sizeof(int));
    return std::size_t(value);
  };
  const std::byte* rows = message.data() + part.rows() * sizeof(int);
  const std::size_t line_bytes = part.extent(0) * sizeof(T);
  return {part, components_, [&](int j, int k, RowKey& key) { key.push_back(std::int64_t(number(j, k))); },
          [&](int j, int k, Lines lines) {
            for (int component = 0; component < components_; ++component)
              std::memcpy(lines[component], rows + (number(j, k) * components_ + component) * line_bytes, line_bytes);
          }};
}

template class RowTable<std::uint8_t>;
template class RowTable<std::uint16_t>;
template class RowTable<int>;
template class RowTable<float>;
template class RowTable<double>;

}  // namespace calor
