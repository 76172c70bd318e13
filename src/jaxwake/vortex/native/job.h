// What the handlers in module.cc pass to the kernels, which exist once per instruction set.
#pragma once

// Every standard header is included here, before any file raises its instruction set, so that
// library code shared between the files never holds an instruction that the processor lacks.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <type_traits>
#include <vector>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define JAXWAKE_X86
#endif

namespace jaxwake {

using Index = std::int64_t;

// These numbers are shared with primitives.py.
enum class Mode { value = 0, tangent = 1, adjoint = 2 };
enum class Shape { lamb_oseen = 0, vatistas1 = 1, vatistas2 = 2 };

// The four arguments of one sum, or their tangents or cotangents. All are row-major.
template <class T>
struct Arguments {
  T* points;       // (P, 3)
  T* vertices;     // (F, N + 1, 3)
  T* circulation;  // (F, N)
  T* radius;       // (F, N)
};

// One member of a batch. Several tangents may share its primal arguments.
template <class T>
struct Sum {
  Arguments<const T> primal;
  const Arguments<const T>* tangents;  // tangent mode: `directions` of them
  T* const* velocities;                // the result of value mode, or one for each tangent
  const T* cotangent;                  // adjoint mode: (P, 3)
  Arguments<T> gradient;               // the result of adjoint mode
};

struct Threads {
  int count;
  // Calls task(0) ... task(tasks - 1), in any order and on any thread, and waits for all.
  std::function<void(Index tasks, const std::function<void(Index)>& task)> run;
};

template <class T>
struct Job {
  Mode mode;
  Shape shape;
  double tolerance;
  Index points, filaments, segments;  // P, F and N
  Index directions;
  std::vector<Sum<T>> sums;
  Threads threads;
};

#define JAXWAKE_DECLARE(set)       \
  namespace set {                  \
  void run(const Job<float>& job); \
  void run(const Job<double>& job); \
  }
JAXWAKE_DECLARE(portable)
JAXWAKE_DECLARE(avx2)
JAXWAKE_DECLARE(avx512)

}  // namespace jaxwake

#ifdef _MSC_VER
#define JAXWAKE_INLINE __forceinline
#define JAXWAKE_NOINLINE __declspec(noinline)
#else
#define JAXWAKE_INLINE inline __attribute__((always_inline))
#define JAXWAKE_NOINLINE __attribute__((noinline))
#endif

#define JAXWAKE_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define JAXWAKE_BEGIN_TARGET(sets) \
  JAXWAKE_PRAGMA(clang attribute push(__attribute__((target(sets))), apply_to = function))
#define JAXWAKE_END_TARGET JAXWAKE_PRAGMA(clang attribute pop)
#elif defined(__GNUC__)
#define JAXWAKE_BEGIN_TARGET(sets) JAXWAKE_PRAGMA(GCC push_options) JAXWAKE_PRAGMA(GCC target(sets))
#define JAXWAKE_END_TARGET JAXWAKE_PRAGMA(GCC pop_options)
#else  // MSVC accepts any intrinsic anywhere.
#define JAXWAKE_BEGIN_TARGET(sets)
#define JAXWAKE_END_TARGET
#endif
