#include "grid/line_pool.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

namespace calor {

std::uint64_t hash_bytes(const void* data, std::size_t bytes)
{
  const auto mix = [](std::uint64_t state, std::uint64_t word) {
    state = (state ^ word) * 0x9e3779b97f4a7c15U;
    return state ^ (state >> 32);
  };
  // Independent lanes hide the latency of the product, which makes this several times faster than std::hash.
  std::array<std::uint64_t, 8> lanes{}, words{};
  const auto* next = static_cast<const char*>(data);
  for (; bytes >= sizeof words; bytes -= sizeof words, next += sizeof words) {
    std::memcpy(words.data(), next, sizeof words);
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) lanes[lane] = mix(lanes[lane], words[lane]);
  }
  words.fill(0);
  if (bytes) std::memcpy(words.data(), next, bytes);
  std::uint64_t hash = 1;
  for (std::size_t lane = 0; lane < lanes.size(); ++lane) hash = mix(hash, mix(lanes[lane], words[lane]));
  return hash;
}

std::pair<int, bool> Numbering::insert(std::span<const std::int64_t> list)
{
  std::uint64_t hash = list.size();
  for (const std::int64_t word : list) hash = (std::rotl(hash, 23) ^ std::uint64_t(word)) * 0x9e3779b97f4a7c15U;
  hash ^= hash >> 32;
  const auto next = [&](std::size_t slot) { return (slot + 1) & (slots_.size() - 1); };
  std::size_t slot = next(hash);
  for (; slots_[slot] >= 0; slot = next(slot))
    if (const int known = slots_[slot];
        hashes_[known] == hash &&
        std::equal(list.begin(), list.end(), words_.data() + starts_[known], words_.data() + starts_[known + 1]))
      return {known, false};

  const int number = slots_[slot] = int(hashes_.size());
  hashes_.push_back(hash);
  words_.insert(words_.end(), list.begin(), list.end());
  starts_.push_back(words_.size());
  if (2 * hashes_.size() > slots_.size()) {
    slots_.assign(4 * slots_.size(), -1);
    for (int known = 0; known <= number; ++known) {
      for (slot = next(hashes_[known]); slots_[slot] >= 0;) slot = next(slot);
      slots_[slot] = known;
    }
  }
  return {number, true};
}

/// After a trial in which under a tenth of the lines were known, it rests for some times as long.
template <class T>
bool LinePool<T>::Odds::is_worth_looking()
{
  constexpr int trial = 1024;
  if (++tries_ == trial) {
    tries_ = hits_ < trial / 10 ? -7 * trial : 0;
    hits_ = 0;
  }
  return tries_ >= 0;
}

template <class T>
LinePool<T>::LinePool(int length) : length_(length), stride_(padded<T>(length + margin))
{
  zeros_ = append();
}

template <class T>
const T* LinePool<T>::intern(T*& line, Odds& odds, std::span<const Shared> others)
{
  if (std::memcmp(line, zeros_, length_ * sizeof(T)) == 0) return nullptr;
  if (odds.is_worth_looking()) {
    const std::uint64_t hash = hash_bytes(line, length_ * sizeof(T));
    const T* known = find(line, hash);
    for (const Shared& other : others)
      if (!known && other->length_ == length_) known = other->find(line, hash);
    if (known) {
      odds.hit();
      std::fill_n(line, length_, T(0));
      return known;
    }
    enter({hash, line});
  }
  return std::exchange(line, append());
}

template <class T>
const T* LinePool<T>::find(const T* line, std::uint64_t hash) const
{
  const std::size_t mask = entries_.size() - 1;
  for (std::size_t slot = hash & mask; entries_[slot].line; slot = (slot + 1) & mask)
    if (entries_[slot].hash == hash && std::memcmp(line, entries_[slot].line, length_ * sizeof(T)) == 0)
      return entries_[slot].line;
  return nullptr;
}

template <class T>
void LinePool<T>::enter(const Entry& entry)
{
  const auto place = [&](const Entry& one) {
    std::size_t slot = one.hash & (entries_.size() - 1);
    while (entries_[slot].line) slot = (slot + 1) & (entries_.size() - 1);
    entries_[slot] = one;
  };
  if (2 * ++entered_ > entries_.size())
    for (const Entry& old : std::exchange(entries_, std::vector<Entry>(4 * entries_.size())))
      if (old.line) place(old);
  place(entry);
}

template <class T>
T* LinePool<T>::append()
{
  if (!room_) {
    constexpr std::size_t largest_chunk = std::size_t(32) << 20;
    room_ = std::max<std::size_t>(std::min(stored_ + 8, largest_chunk / (stride_ * sizeof(T))), 1);
    // A SIMD loop may read a little before the first line and after the last.
    chunks_.push_back(allocate_pages(3 * alignment + room_ * stride_ * sizeof(T)));
    next_ = static_cast<T*>(chunks_.back().get()) + alignment / sizeof(T);
  }
  --room_;
  ++stored_;
  next_ += stride_;
  return next_ - stride_;
}

template class LinePool<std::uint8_t>;
template class LinePool<std::uint16_t>;
template class LinePool<int>;
template class LinePool<float>;
template class LinePool<double>;

}  // namespace calor
