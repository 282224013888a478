// Loads and stores for one long pass over memory.
#pragma once

#include <cstdint>

#include "operator/kernels/simd.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace calor {

/// Reads one register after another, from any address.
template <class V>
class Reader {
public:
  void start(const double* from) { from_ = from; }
  V next(std::ptrdiff_t i) { return load<V>(from_ + i); }

private:
  const double* from_ = nullptr;
};

#ifdef __x86_64__
/// At this width every unaligned load splits a cache line, so it reads whole lines and shifts them.
template <>
class Reader<Register<double, 64>::Vector> {
public:
  [[gnu::target("avx512f")]] void start(const double* from)
  {
    const auto shift = std::int64_t(reinterpret_cast<std::uintptr_t>(from - 1) / sizeof(double) % 8 + 1);
    lines_ = from - shift + 8;
    lanes_ = __m512i{0, 1, 2, 3, 4, 5, 6, 7} + shift;
    line_ = _mm512_load_pd(lines_ - 8);
  }
  [[gnu::target("avx512f")]] __m512d next(std::ptrdiff_t i)
  {
    const __m512d before = std::exchange(line_, _mm512_load_pd(lines_ + i));
    return _mm512_permutex2var_pd(before, lanes_, line_);
  }

private:
  const double* lines_ = nullptr;
  __m512i lanes_{};
  __m512d line_{};
};
#endif

/// Stores to an aligned address without reading its cache line first. finish_streaming() must follow.
template <class V>
void stream(double* to, const V& value)
{
  store(to, value);
}
#ifdef __x86_64__
inline void stream(double* to, const Register<double, 16>::Vector& value) { _mm_stream_pd(to, value); }
[[gnu::target("avx")]] inline void stream(double* to, const Register<double, 32>::Vector& value)
{
  _mm256_stream_pd(to, value);
}
[[gnu::target("avx512f")]] inline void stream(double* to, const Register<double, 64>::Vector& value)
{
  _mm512_stream_pd(to, value);
}
inline void finish_streaming() { _mm_sfence(); }
#else
inline void finish_streaming() {}
#endif

}  // namespace calor
