// The direct sum: every tile at every block of points, cut into tasks for the threads.

constexpr int kDirections = 8;       // tangents that share one pass over the primal arguments
constexpr Index kChunk = 1024;       // points that a task holds at once
constexpr double kTaskPairs = 16e3;  // a smaller task costs more to hand over than to do
constexpr int kTasksPerThread = 8;   // so that threads that start late or run slowly finish together

inline Index divide_up(Index a, Index b) { return (a + b - 1) / b; }

// Cuts each filament into equal tiles of at most `size` segments.
struct Tiling {
  Index segments, per_filament, count;

  Tiling(Index filaments, Index segments, int size)
      : segments(segments), per_filament(divide_up(segments, size)), count(filaments * per_filament) {}

  Span operator[](Index i) const {
    const Index filament = i / per_filament, k = i % per_filament;
    const Index first = k * segments / per_filament, last = (k + 1) * segments / per_filament;
    return {filament * (segments + 1) + first, filament * segments + first, int(last - first)};
  }
};

template <class Core, class T>
class Direct {
  static constexpr int kBlock = Pack<T>::size;

 public:
  explicit Direct(const Job<T>& job)
      : job_(job), tiling_(job.filaments, job.segments, kTile), blocks_(divide_up(job.points, kBlock)) {
    const Index groups = divide_up(job.directions, kDirections);
    const Index members = Index(job.sums.size()) * groups;
    const double pairs = double(job.sums.size()) * job.directions * blocks_ * kBlock *
                         job.filaments * job.segments * (job.mode == Mode::value ? 1 : 2);
    const bool threaded = job.threads.count > 1 && pairs >= 4 * kTaskPairs;
    const Index wanted = Index(std::min<double>(pairs / kTaskPairs, kTasksPerThread * job.threads.count));
    const Index cuts = threaded ? divide_up(wanted, members) : 1;
    // Cutting the points repeats the tiles' preparation; cutting the tiles leaves partial sums
    // to add. A large job is cut along the axis that leaves its main result whole.
    const Index chunks = divide_up(job.points, kChunk);
    if (job.mode == Mode::adjoint) {
      tile_parts_ = std::min(cuts, tiling_.count);
      point_parts_ = std::min(divide_up(cuts, tile_parts_), blocks_);
    } else {
      tile_parts_ = std::min(divide_up(cuts, chunks), tiling_.count);
      point_parts_ = std::min(std::max(chunks, divide_up(cuts, tile_parts_)), blocks_);
    }
    groups_ = groups, threaded_ = threaded;
    for (const Sum<T>& sum : job.sums)
      scales_.push_back(length_scale(sum.primal.vertices, job.filaments, job.segments));
  }

  void run() const {
    const Index sums = job_.sums.size(), rows = 3 * job_.points, parts = point_parts_ * tile_parts_;
    const Index segments = job_.filaments * job_.segments, results = sums * job_.directions;
    const bool adjoint = job_.mode == Mode::adjoint;
    // The first part of the tiles writes to the result itself, and the others here.
    Buffer<T> partial(results * (tile_parts_ - 1) * rows);
    Buffer<SegmentGradient<T>> shares(adjoint ? sums * point_parts_ * segments : 0);
    const auto rows_of = [&](Index sum, Index k, Index part) -> T* {
      if (part > 0) return &partial[((sum * job_.directions + k) * (tile_parts_ - 1) + part - 1) * rows];
      return adjoint ? job_.sums[sum].gradient.points : job_.sums[sum].velocities[k];
    };

    const auto task = [&](Index i) {
      const Index sum = i / parts / groups_, first = i / parts % groups_ * kDirections;
      const Index p = i % parts / tile_parts_, t = i % tile_parts_;
      const Range blocks = part(blocks_, point_parts_, p), tiles = part(tiling_.count, tile_parts_, t);
      const int directions = int(std::min<Index>(kDirections, job_.directions - first));
      T* out[kDirections];
      for (int k = 0; k < directions; ++k) out[k] = rows_of(sum, first + k, t);
      if (adjoint) {
        backward(sum, blocks, tiles, out[0], &shares[(sum * point_parts_ + p) * segments]);
      } else {
        forward(sum, blocks, tiles, first, directions, out);
      }
    };
    if (threaded_) {
      job_.threads.run(sums * groups_ * parts, task);
    } else {
      for (Index i = 0; i < sums * groups_ * parts; ++i) task(i);
    }

    for (Index sum = 0; sum < sums; ++sum) {
      for (Index k = 0; k < job_.directions; ++k)
        for (Index t = 1; t < tile_parts_; ++t) {
          T* total = rows_of(sum, k, 0);
          const T* more = rows_of(sum, k, t);
          for (Index i = 0; i < rows; ++i) total[i] += more[i];
        }
      if (adjoint)
        assemble(&shares[sum * point_parts_ * segments], point_parts_, job_.filaments,
                 job_.segments, job_.sums[sum].gradient);
    }
  }

 private:
  struct Range {
    Index first, count;
  };

  static Range part(Index count, Index parts, Index i) {
    return {i * count / parts, (i + 1) * count / parts - i * count / parts};
  }

  Block<T> read(const T* rows, Index block, T factor, bool repeat) const {
    return gather<T>(rows, nullptr, block * kBlock, job_.points - block * kBlock, factor, repeat);
  }

  void write(const Block<T>& values, T* rows, Index block, T factor) const {
    scatter<T>(values, rows, nullptr, block * kBlock, job_.points - block * kBlock, factor);
  }

  void forward(Index index, Range blocks, Range tiles, Index first, int directions, T* const* out) const {
    const Sum<T>& sum = job_.sums[index];
    const T scale = scales_[index];
    const int tangents = job_.mode == Mode::tangent ? directions : 0;
    Buffer<Block<T>> x(blocks.count), dx(blocks.count * tangents), v(blocks.count * directions);
    Buffer<TileTangent<T>> dtile(tangents);
    for (Index b = 0; b < blocks.count; ++b) {
      x[b] = read(sum.primal.points, blocks.first + b, scale, true);
      for (int k = 0; k < tangents; ++k)
        dx[b * tangents + k] = read(sum.tangents[first + k].points, blocks.first + b, scale, false);
      for (int k = 0; k < directions; ++k) v[b * directions + k] = zero_block<T>();
    }
    Buffer<Tile<T>> storage(1);
    Tile<T>& tile = storage[0];
    for (Index t = tiles.first; t < tiles.first + tiles.count; ++t) {
      const Span span = tiling_[t];
      prepare<Core>(tile, sum.primal, span, scale);
      for (int k = 0; k < tangents; ++k) prepare<Core>(dtile[k], tile, sum.tangents[first + k], span, scale);
      for (Index b = 0; b < blocks.count; ++b) {
        if (tangents) {
          tile_tangent<Core>(tile, x[b], &dtile[0], tangents, &dx[b * tangents], &v[b * tangents]);
        } else {
          tile_value<Core>(tile, x[b], v[b]);
        }
      }
    }
    for (Index b = 0; b < blocks.count; ++b)
      for (int k = 0; k < directions; ++k) write(v[b * directions + k], out[k], blocks.first + b, T(1));
  }

  void backward(Index index, Range blocks, Range tiles, T* points_bar, SegmentGradient<T>* shares) const {
    const Sum<T>& sum = job_.sums[index];
    const T scale = scales_[index];
    Buffer<Block<T>> x(blocks.count), u(blocks.count), x_bar(blocks.count);
    for (Index b = 0; b < blocks.count; ++b) {
      x[b] = read(sum.primal.points, blocks.first + b, scale, true);
      u[b] = read(sum.cotangent, blocks.first + b, T(1), false);
      x_bar[b] = zero_block<T>();
    }
    Buffer<Tile<T>> storage(1);
    Tile<T>& tile = storage[0];
    Buffer<TileAdjoint<T>> sums(1);
    for (Index t = tiles.first; t < tiles.first + tiles.count; ++t) {
      const Span span = tiling_[t];
      prepare<Core>(tile, sum.primal, span, scale);
      sums[0].reset(tile.count);
      for (Index b = 0; b < blocks.count; ++b) tile_adjoint<Core>(tile, x[b], u[b], x_bar[b], sums[0]);
      finish<Core>(sums[0], tile, scale, shares + span.segment);
    }
    for (Index b = 0; b < blocks.count; ++b) write(x_bar[b], points_bar, blocks.first + b, scale);
  }

  const Job<T>& job_;
  Tiling tiling_;
  Index blocks_, groups_, point_parts_, tile_parts_;
  bool threaded_;
  std::vector<T> scales_;
};
