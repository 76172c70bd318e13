// AVX-512 by SIMDe, so that the AVX-512 kernel's source runs on a processor with only AVX2.
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

typedef simde__mmask8 __mmask8;
typedef simde__mmask16 __mmask16;

// The hardware's estimates are good to 2^-14. These are nearly that wrong everywhere, in either
// direction, so that the refinement is tested at its worst.
template <class T, class Register>
inline Register worst_estimate(Register a) {
  T lane[sizeof a / sizeof(T)];
  std::memcpy(lane, &a, sizeof a);
  T sign = 1;
  for (T& x : lane) x = (1 + (sign = -sign) * T(0.99 / 16384)) / std::sqrt(x);
  std::memcpy(&a, lane, sizeof a);
  return a;
}

#undef _mm512_rsqrt14_pd
#undef _mm512_rsqrt14_ps
#define _mm512_rsqrt14_pd worst_estimate<double>
#define _mm512_rsqrt14_ps worst_estimate<float>
