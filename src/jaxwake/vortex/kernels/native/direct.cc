// The direct sum: every span at every point, cut into tasks for the threads.
#include "job.h"

namespace jaxwake {
namespace {

constexpr Index kChunk = 1024;      // points that a task holds at once
constexpr double kTaskPairs = 8e3;  // a smaller task costs more to hand over than to do
constexpr int kTasksPerThread = 8;  // so that threads that start late still finish together

// Into how many parts to cut the points and the spans of each sum.
struct Cuts {
  Index points, spans;
  bool threaded;
};

template <class T>
Cuts choose_cuts(const Job<T>& job, Index members, Index blocks, Index spans) {
  const double pairs = double(job.sums.size()) * job.directions * blocks * job.kernel.block *
                       job.filaments * job.segments * (job.mode == Mode::value ? 1 : 2);
  const bool threaded = job.threads.count > 1 && pairs >= 4 * kTaskPairs;
  const double tasks = std::min<double>(pairs / kTaskPairs, kTasksPerThread * job.threads.count);
  const Index wanted = threaded ? divide_up(Index(tasks), members) : 1;
  // Cutting the points repeats the spans' preparation, and cutting the spans leaves partial
  // velocities to add up. The adjoint's partial results are the other way round, and larger.
  const Index chunks = job.mode == Mode::adjoint ? 1 : divide_up(job.points, kChunk);
  const Index span_parts = std::min(divide_up(wanted, chunks), spans);
  return {std::min(std::max(chunks, divide_up(wanted, span_parts)), blocks), span_parts, threaded};
}

}  // namespace

template <class T>
void direct_sum(const Job<T>& job) {
  const bool adjoint = job.mode == Mode::adjoint;
  const Index sums = job.sums.size(), groups = divide_up(job.directions, kDirections);
  const Index block = job.kernel.block, blocks = divide_up(job.points, block);
  const Index numbers = 3 * job.points, segments = job.filaments * job.segments;
  std::vector<Span> spans;
  for (Index f = 0; f < job.filaments; ++f)
    for_each_span(f * (job.segments + 1), f * job.segments, job.segments,
                  [&](Span span) { spans.push_back(span); });
  std::vector<T> scales;
  for (const Sum<T>& sum : job.sums)
    scales.push_back(length_scale(sum.primal.vertices, job.filaments, job.segments));
  const Cuts cuts = choose_cuts(job, sums * groups, blocks, spans.size());

  // The first part of the spans writes to the result itself, and the others to `partial`.
  const std::unique_ptr<T[]> partial(new T[sums * job.directions * (cuts.spans - 1) * numbers]);
  const std::unique_ptr<Share<T>[]> shares(
      new Share<T>[adjoint ? sums * cuts.points * segments : 0]);
  const auto rows = [&](Index s, Index k, Index part) -> T* {
    if (part > 0)
      return &partial[((s * job.directions + k) * (cuts.spans - 1) + part - 1) * numbers];
    return adjoint ? job.sums[s].gradient.points : job.sums[s].velocities[k];
  };

  const Index parts = cuts.points * cuts.spans, tasks = sums * groups * parts;
  const auto work = [&](Index i) {
    const Index s = i / parts / groups, first_direction = i / parts % groups * kDirections;
    const Index p = i % parts / cuts.spans, q = i % cuts.spans, count = spans.size();
    Task<T> task{job.mode, job.shape, scales[s], job.sums[s], 0, 0, 0, {}, {}, nullptr};
    task.first_point = p * blocks / cuts.points * block;
    task.points = std::min((p + 1) * blocks / cuts.points * block, job.points) - task.first_point;
    task.directions = int(std::min<Index>(kDirections, job.directions - first_direction));
    task.sum.tangents += first_direction;
    for (int k = 0; k < task.directions; ++k)
      task.out[k] = rows(s, first_direction + k, q) + 3 * task.first_point;
    if (adjoint) task.shares = &shares[(s * cuts.points + p) * segments];
    for (Index j = q * count / cuts.spans; j < (q + 1) * count / cuts.spans; ++j)
      task.visits.push_back({spans[j], 0, divide_up(task.points, block), spans[j].segment});
    job.kernel.run(task);
  };
  if (cuts.threaded) {
    job.threads.run(tasks, work);
  } else {
    for (Index i = 0; i < tasks; ++i) work(i);
  }

  // Partial results are added in a fixed order, so the result does not depend on the timing.
  for (Index s = 0; s < sums; ++s) {
    for (Index k = 0; k < job.directions; ++k)
      for (Index q = 1; q < cuts.spans; ++q) {
        T *total = rows(s, k, 0), *more = rows(s, k, q);
        for (Index i = 0; i < numbers; ++i) total[i] += more[i];
      }
    if (!adjoint) continue;
    clear_sources(job.sums[s].gradient, job.filaments, job.segments);
    const Share<T>* share = &shares[s * cuts.points * segments];
    for (Index p = 0; p < cuts.points; ++p)
      for (Index f = 0; f < job.filaments; ++f)
        for (Index j = f * job.segments; j < (f + 1) * job.segments; ++j)
          add_share(job.sums[s].gradient, j + f, j, *share++);
  }
}

template void direct_sum(const Job<float>&);
template void direct_sum(const Job<double>&);

}  // namespace jaxwake
