// The kernels for processors with AVX-512F.
#include "job.h"

#ifdef JAXWAKE_X86
#ifdef JAXWAKE_EMULATE_AVX512  // names a header; see tests/vortex/test_avx512.py
#include JAXWAKE_EMULATE_AVX512
JAXWAKE_BEGIN_TARGET("avx2,fma")
#else
#include <immintrin.h>
JAXWAKE_BEGIN_TARGET("avx512f,avx2,fma")
#endif

namespace jaxwake::avx512 {

template <class T>
struct Simd;

#define JAXWAKE_OPERATIONS(T, Type, MaskType, s)                                             \
  using Reg = Type;                                                                          \
  using Mask = MaskType;                                                                     \
  static constexpr int lanes = 64 / sizeof(T);                                               \
  static constexpr bool estimates = true;                                                    \
  static JAXWAKE_INLINE Reg estimate(Reg a) { return _mm512_rsqrt14_##s(a); }                \
  static JAXWAKE_INLINE Reg all(T a) { return _mm512_set1_##s(a); }                          \
  static JAXWAKE_INLINE Reg load(const T* a) { return _mm512_loadu_##s(a); }                 \
  static JAXWAKE_INLINE void store(T* to, Reg a) { _mm512_storeu_##s(to, a); }               \
  static JAXWAKE_INLINE Reg add(Reg a, Reg b) { return _mm512_add_##s(a, b); }               \
  static JAXWAKE_INLINE Reg sub(Reg a, Reg b) { return _mm512_sub_##s(a, b); }               \
  static JAXWAKE_INLINE Reg mul(Reg a, Reg b) { return _mm512_mul_##s(a, b); }               \
  static JAXWAKE_INLINE Reg div(Reg a, Reg b) { return _mm512_div_##s(a, b); }               \
  static JAXWAKE_INLINE Reg min(Reg a, Reg b) { return _mm512_min_##s(a, b); }               \
  static JAXWAKE_INLINE Reg max(Reg a, Reg b) { return _mm512_max_##s(a, b); }               \
  static JAXWAKE_INLINE Reg sqrt(Reg a) { return _mm512_sqrt_##s(a); }                       \
  static JAXWAKE_INLINE Reg fma(Reg a, Reg b, Reg c) { return _mm512_fmadd_##s(a, b, c); }   \
  static JAXWAKE_INLINE Reg fnma(Reg a, Reg b, Reg c) { return _mm512_fnmadd_##s(a, b, c); } \
  static JAXWAKE_INLINE Mask less(Reg a, Reg b) {                                            \
    return _mm512_cmp_##s##_mask(a, b, _CMP_LT_OQ);                                          \
  }                                                                                          \
  static JAXWAKE_INLINE Reg select(Mask m, Reg a, Reg b) {                                   \
    return _mm512_mask_blend_##s(m, b, a);                                                   \
  }                                                                                          \
  static JAXWAKE_INLINE bool any(Mask m) { return m != 0; }

template <>
struct Simd<double> {
  JAXWAKE_OPERATIONS(double, __m512d, __mmask8, pd)
};

template <>
struct Simd<float> {
  JAXWAKE_OPERATIONS(float, __m512, __mmask16, ps)
};

#include "kernels.h"

}  // namespace jaxwake::avx512
JAXWAKE_END_TARGET
#endif
