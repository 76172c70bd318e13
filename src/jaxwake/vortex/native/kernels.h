// The one source of all kernels. Each instruction set's file includes it inside its own namespace.

#include "pack.h"

#include "cores.h"
#include "tile.h"

#include "careful.h"
#include "quick.h"

#include "direct.h"

template <class Core, class T>
void run_with(const Job<T>& job) {
  Direct<Core, T>(job).run();
}

template <class T>
void run_any(const Job<T>& job) {
  switch (job.shape) {
    case Shape::lamb_oseen: return run_with<LambOseen>(job);
    case Shape::vatistas1: return run_with<Vatistas1>(job);
    case Shape::vatistas2: return run_with<Vatistas2>(job);
  }
}

void run(const Job<float>& job) { run_any(job); }
void run(const Job<double>& job) { run_any(job); }
