// The kernels for any processor: 16-byte vectors (SSE2, NEON) where the compiler has them.
#include "job.h"

namespace jaxwake::portable {

template <class T>
struct Simd {
#ifdef __GNUC__
  typedef T Reg __attribute__((vector_size(16)));
#else
  using Reg = T;
#endif
  using Mask = decltype(Reg{} < Reg{});
  static constexpr int lanes = sizeof(Reg) / sizeof(T);
  static constexpr bool estimates = false, narrow_estimates = false;

  static JAXWAKE_INLINE Reg all(T a) { return a - Reg{}; }
  static JAXWAKE_INLINE Reg load(const T* from) {
    Reg a;
    std::memcpy(&a, from, sizeof a);
    return a;
  }
  static JAXWAKE_INLINE void store(T* to, Reg a) { std::memcpy(to, &a, sizeof a); }
  static JAXWAKE_INLINE Reg add(Reg a, Reg b) { return a + b; }
  static JAXWAKE_INLINE Reg sub(Reg a, Reg b) { return a - b; }
  static JAXWAKE_INLINE Reg mul(Reg a, Reg b) { return a * b; }
  static JAXWAKE_INLINE Reg div(Reg a, Reg b) { return a / b; }
  static JAXWAKE_INLINE Reg min(Reg a, Reg b) { return a < b ? a : b; }
  static JAXWAKE_INLINE Reg max(Reg a, Reg b) { return a > b ? a : b; }
  static JAXWAKE_INLINE Reg fma(Reg a, Reg b, Reg c) { return a * b + c; }
  static JAXWAKE_INLINE Reg fnma(Reg a, Reg b, Reg c) { return c - a * b; }
  static JAXWAKE_INLINE Mask less(Reg a, Reg b) { return a < b; }
  static JAXWAKE_INLINE Reg select(Mask m, Reg a, Reg b) { return m ? a : b; }
#ifdef __GNUC__
  static JAXWAKE_INLINE Reg sqrt(Reg a) {
    for (int i = 0; i < lanes; ++i) a[i] = std::sqrt(a[i]);
    return a;
  }
  static JAXWAKE_INLINE bool any(Mask m) {
    std::uint64_t halves[2];
    std::memcpy(halves, &m, sizeof m);
    return (halves[0] | halves[1]) != 0;
  }
#else
  static JAXWAKE_INLINE Reg sqrt(Reg a) { return std::sqrt(a); }
  static JAXWAKE_INLINE bool any(Mask m) { return m; }
#endif
};

#include "kernels.h"

}  // namespace jaxwake::portable
