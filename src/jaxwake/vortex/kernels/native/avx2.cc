// The kernels for processors with AVX2 and FMA.
#include "job.h"

#ifdef JAXWAKE_X86
#include <immintrin.h>

JAXWAKE_BEGIN_TARGET("avx2,fma")
namespace jaxwake::avx2 {

template <class T>
struct Simd;

#define JAXWAKE_OPERATIONS(T, Type, s)                                                          \
  using Reg = Type;                                                                             \
  using Mask = Type;                                                                            \
  static constexpr int lanes = 32 / sizeof(T);                                                  \
  static JAXWAKE_INLINE Reg all(T a) { return _mm256_set1_##s(a); }                             \
  static JAXWAKE_INLINE Reg load(const T* a) { return _mm256_loadu_##s(a); }                    \
  static JAXWAKE_INLINE void store(T* to, Reg a) { _mm256_storeu_##s(to, a); }                  \
  static JAXWAKE_INLINE Reg add(Reg a, Reg b) { return _mm256_add_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg sub(Reg a, Reg b) { return _mm256_sub_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg mul(Reg a, Reg b) { return _mm256_mul_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg div(Reg a, Reg b) { return _mm256_div_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg min(Reg a, Reg b) { return _mm256_min_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg max(Reg a, Reg b) { return _mm256_max_##s(a, b); }                  \
  static JAXWAKE_INLINE Reg sqrt(Reg a) { return _mm256_sqrt_##s(a); }                          \
  static JAXWAKE_INLINE Reg fma(Reg a, Reg b, Reg c) { return _mm256_fmadd_##s(a, b, c); }      \
  static JAXWAKE_INLINE Reg fnma(Reg a, Reg b, Reg c) { return _mm256_fnmadd_##s(a, b, c); }    \
  static JAXWAKE_INLINE Mask less(Reg a, Reg b) { return _mm256_cmp_##s(a, b, _CMP_LT_OQ); }    \
  static JAXWAKE_INLINE Reg select(Mask m, Reg a, Reg b) { return _mm256_blendv_##s(b, a, m); } \
  static JAXWAKE_INLINE bool any(Mask m) { return _mm256_movemask_##s(m) != 0; }

template <>
struct Simd<double> {
  JAXWAKE_OPERATIONS(double, __m256d, pd)
  // The only estimate has float32's range, and is worth refining only while the divider is busy.
  static constexpr bool estimates = false, narrow_estimates = true;
  static JAXWAKE_INLINE Reg estimate(Reg a) {
    return _mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(a)));
  }
};

template <>
struct Simd<float> {
  JAXWAKE_OPERATIONS(float, __m256, ps)
  static constexpr bool estimates = true;
  static JAXWAKE_INLINE Reg estimate(Reg a) { return _mm256_rsqrt_ps(a); }
};

#include "kernels.h"

}  // namespace jaxwake::avx2
JAXWAKE_END_TARGET
#endif
