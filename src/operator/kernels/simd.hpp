// SIMD loops, compiled once for each instruction set and chosen at run time.
#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

namespace calor {

/// Named for the bytes in a register.
enum class InstructionSet { baseline = 16, avx2 = 32, avx512 = 64 };

InstructionSet best_instruction_set();
const char* name_of(InstructionSet set);
/// The one that kernels use. Tests lower it to reach the other builds of each kernel.
inline InstructionSet instruction_set = best_instruction_set();

template <class T, int bytes>
struct Register {
  using Vector [[gnu::vector_size(bytes)]] = T;
  using Unaligned [[gnu::vector_size(bytes), gnu::aligned(alignof(T))]] = T;
  static constexpr int lanes = bytes / sizeof(T);
};

/// V, here and below, is a register's Vector or a plain number.
template <class V>
constexpr int lanes_in()
{
  if constexpr (std::is_arithmetic_v<V>) return 1;
  else return sizeof(V) / sizeof(V{}[0]);
}

/// A register of `number(lane)`. GCC makes a widening load of it one instruction, unlike __builtin_convertvector.
template <class V, class Number>
V from_lanes(Number number)
{
  return [&]<int... lane>(std::integer_sequence<int, lane...>) { return V{number(lane)...}; }
  (std::make_integer_sequence<int, lanes_in<V>()>());
}

template <class V>
using IntegersLike = typename Register<std::int32_t, 4 * lanes_in<V>()>::Vector;

template <class V, class T>
V load(const T* from)
{
  if constexpr (std::is_arithmetic_v<V>) return *from;
  else if constexpr (std::is_integral_v<T>)
    return __builtin_convertvector(from_lanes<IntegersLike<V>>([=](int lane) { return from[lane]; }), V);
  else if constexpr (sizeof(V) == lanes_in<V>() * sizeof(T))
    return *reinterpret_cast<const typename Register<T, sizeof(V)>::Unaligned*>(from);
  else return from_lanes<V>([=](int lane) { return from[lane]; });
}

/// Floats of which only the upper 16 bits are stored. Doubles are stored whole.
template <class V, class T>
V load_upper_halves(const T* from)
{
  if constexpr (std::is_same_v<T, double>) return load<V>(from);
  else return V(from_lanes<IntegersLike<V>>([=](int lane) { return from[lane]; }) << 16);
}

/// Every `stride`-th number, from the i-th of them. In single precision the stride must be 2.
template <class V, class T>
V load_every(int stride, const T* from, int i)
{
  if constexpr (std::is_same_v<T, double>)
    if (stride != 2) return from_lanes<V>([=](int lane) { return from[stride * (i + lane)]; });
  const V low = load<V>(from + 2 * i), high = load<V>(from + 2 * i + lanes_in<V>());
  if constexpr (sizeof(V) == 32 && std::is_same_v<T, float>) {
    // Only the second step crosses the halves of a register, which is slow on some processors.
    const auto pairs = Register<double, 32>::Vector(__builtin_shufflevector(low, high, 0, 2, 8, 10, 4, 6, 12, 14));
    return V(__builtin_shufflevector(pairs, pairs, 0, 2, 1, 3));
  } else {
    return [&]<int... lane>(std::integer_sequence<int, lane...>)
    {
      return __builtin_shufflevector(low, high, 2 * lane...);
    }
    (std::make_integer_sequence<int, lanes_in<V>()>());
  }
}

template <class V, class T>
void store(T* to, V value)
{
  if constexpr (std::is_arithmetic_v<V>) *to = T(value);
  else {
    using Stored = Register<T, lanes_in<V>() * sizeof(T)>;
    *reinterpret_cast<typename Stored::Unaligned*>(to) = __builtin_convertvector(value, typename Stored::Vector);
  }
}

/// Calls `body(i, V{})` over 0 <= i < count: by whole registers, then by single numbers. Sums what it returns, if any.
template <class R, class Body>
auto for_lanes(R /*register*/, int count, Body body)
{
  using V = typename R::Vector;
  using Number = std::remove_cvref_t<decltype(V{}[0])>;
  int i = 0;
  if constexpr (std::is_void_v<decltype(body(0, V{}))>) {
    for (; i + R::lanes <= count; i += R::lanes) body(i, V{});
    for (; i < count; ++i) body(i, Number{});
  } else {
    V sums{};
    for (; i + R::lanes <= count; i += R::lanes) sums += body(i, V{});
    Number sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int lane = 0; lane < R::lanes; ++lane) sum += sums[lane];
    for (; i < count; ++i) sum += body(i, Number{});
    return sum;
  }
}

namespace builds {

template <class T, class Kernel>
[[gnu::flatten]] auto baseline(const Kernel& kernel)
{
  return kernel(Register<T, 16>{});
}

#ifdef __x86_64__
template <class T, class Kernel>
[[gnu::flatten, gnu::target("avx2,fma")]] auto avx2(const Kernel& kernel)
{
  return kernel(Register<T, 32>{});
}

template <class T, class Kernel>
[[gnu::flatten, gnu::target("avx2,fma,avx512f,avx512vl,avx512dq,avx512bw")]] auto avx512(const Kernel& kernel)
{
  return kernel(Register<T, 64>{});
}
#endif

}  // namespace builds

/// Runs `kernel(Register<T, bytes>{})`, with all that it calls compiled for this processor's registers.
template <class T, class Kernel>
auto vectorised(const Kernel& kernel)
{
#ifdef __x86_64__
  if (instruction_set == InstructionSet::avx512) return builds::avx512<T>(kernel);
  if (instruction_set == InstructionSet::avx2) return builds::avx2<T>(kernel);
#endif
  return builds::baseline<T>(kernel);
}

/// to = scale * from, between any two precisions.
template <class From, class To>
void copy_scaled(const From* from, double scale, int count, To* to)
{
  vectorised<double>(
      [&](auto reg) { for_lanes(reg, count, [=]<class V>(int i, V) { store(to + i, scale * load<V>(from + i)); }); });
}

}  // namespace calor
