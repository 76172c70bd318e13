// The velocity of one tile at one block of points, with its tangent and adjoint.
//
// A pair's weight w = (cos θ1 - cos θ2) g(H) depends only on the triangle's three sides. With
// ρ1 and ρ2 the squared distances to the ends, each shared by two segments, and l the length:
//
//   s1 = (ρ1 - ρ2)/(2l) + l/2,   s2 = s1 - l,   H = ρ1 - s1²,   cos θ = s/√ρ,
//   velocity = (Σ w vortex) × (x - origin) - Σ w moment.
//
// That takes no cross product for each pair. Pairs for which it would lose digits (see Limits)
// get a weight of zero here, and go through careful.h.

template <class T>
JAXWAKE_INLINE std::uint64_t all_segments(const Tile<T>& tile) {
  return (std::uint64_t(1) << tile.count) - 1;
}

// Whether the whole tile needs the careful formula at these points.
template <class T>
JAXWAKE_INLINE bool all_careful(const Tile<T>& tile, const Block<T>& offset) {
  return tile.careful == all_segments(tile) ||
         any_less(Pack<T>(0) - dot(offset, offset), -tile.far_squared);
}

// Stores ρ for each vertex, and its square root or the inverse of that. Returns the segments left
// for the careful formula.
template <bool inverse, class T>
JAXWAKE_INLINE std::uint64_t measure(const Tile<T>& tile, const Block<T> x, Pack<T>* squared, Pack<T>* root) {
  const int n = tile.count;
  Pack<T> nearest(tile.near_squared);
  for (int j = 0; j <= n; ++j) {
    const Block<T> r = x - spread(tile.segment[j].start);
    const Pack<T> square = dot(r, r);
    nearest = min(square, nearest);
    if (inverse) squared[j] = square;
    root[j] = inverse ? rsqrt(square) : sqrt(square);
  }
  std::uint64_t careful = tile.careful;
  if (any_less(nearest, tile.near_squared))
    for (int j = 0; j <= n; ++j)
      if (any_less(inverse ? squared[j] : root[j] * root[j], tile.near_squared))
        careful |= (std::uint64_t(3) << j) >> 1;
  return careful & all_segments(tile);
}

template <class Core, class T>
JAXWAKE_NOINLINE void tile_value(const Tile<T>& tile, const Block<T>& x, Block<T>& velocity) {
  using P = Pack<T>;
  constexpr bool inverse = Simd<T>::estimates;
  const Block<T> offset = x - spread(tile.origin);
  if (all_careful(tile, offset)) return careful_value<Core>(tile, all_segments(tile), x, velocity);

  const int n = tile.count;
  P squared[kTile + 1], root[kTile + 1], weight[kTile];
  const std::uint64_t careful = measure<inverse>(tile, x, squared, root);
  for (int j = 0; j < n; ++j) {
      const Segment<T>& s = tile.segment[j];
      if constexpr (inverse) {
        const P s1 = fma(squared[j] - squared[j + 1], P(s.half_inverse), P(s.half_length));
        const P g = Core::template smooth<true>(fnma(s1, s1, squared[j]), s.parameter).g;
        weight[j] = fnma(s1 - P(s.length), root[j + 1], s1 * root[j]) * g;
      } else {
        // Heron's formula for H needs one division where the cosines need three.
        const P sum = root[j] + root[j + 1], slant = (root[j] - root[j + 1]) * P(s.half_inverse);
        const P narrow = fnma(slant, slant, P(0.25)), wide = fma(sum, sum, P(s.minus_squared));
        weight[j] = Core::quotient(P(s.twice_length) * sum * narrow, root[j] * root[j + 1], narrow * wide, s.parameter);
      }
  }
  JAXWAKE_EACH_BIT(j, careful) weight[j] = P(0);
  Block<T> vortex = zero_block<T>(), moment = vortex;
  for (int j = 0; j < n; ++j) {
    vortex = fma(weight[j], spread(tile.segment[j].vortex), vortex);
    moment = fma(weight[j], spread(tile.segment[j].moment), moment);
  }
  velocity = velocity + (cross(vortex, offset) - moment);
  if (careful) careful_value<Core>(tile, careful, x, velocity);
}

// The weights and their partial derivatives, which the tangent and the adjoint share:
//   l dw = start d(ρ1/2) + end d(ρ2/2) + length dl - parameter l dp.
template <class T>
struct Partials {
  JAXWAKE_INLINE Partials() {}
  struct Weight {
    JAXWAKE_INLINE Weight() {}
    Pack<T> weight, start, end, length, parameter;
  } of[kTile];
  Block<T> vortex;  // Σ w vortex
};

// Returns the segments left for the careful formula.
template <class Core, class T>
JAXWAKE_NOINLINE std::uint64_t differentiate(const Tile<T>& tile, const Block<T>& x, Partials<T>& out) {
  using P = Pack<T>;
  const int n = tile.count;
  P squared[kTile + 1], inverse[kTile + 1];
  const std::uint64_t careful = measure<true>(tile, x, squared, inverse);
  for (int j = 0; j < n; ++j) {
    const Segment<T>& s = tile.segment[j];
    const P s1 = fma(squared[j] - squared[j + 1], P(s.half_inverse), P(s.half_length));
    const Smoothed<T> core = Core::template smooth<true>(fnma(s1, s1, squared[j]), s.parameter);
    const P &i1 = inverse[j], &i2 = inverse[j + 1], &g = core.g;
    const P s2 = s1 - P(s.length), cosines = fnma(s2, i2, s1 * i1);
    const P gap = i1 - i2, length(s.length);
    const P turn1 = fnma(length * s1 * i1, i1 * i1, gap), turn2 = fnma(length * s2 * i2, i2 * i2, gap);
    const P stretch = fnma(s2, i1, s1 * i2);
    const P fall = (cosines + cosines) * core.fall_h, fall2 = fall * s2;
    out.of[j].weight = cosines * g;
    out.of[j].start = fma(g, turn1, fall2);
    out.of[j].end = P(0) - fma(g, turn2, fall * s1);
    out.of[j].length = fnma(fall2, s1, g * stretch);
    out.of[j].parameter = cosines * core.fall_p;
  }
  JAXWAKE_EACH_BIT(j, careful) clear(out.of[j]);
  Block<T> vortex = zero_block<T>();
  for (int j = 0; j < n; ++j) vortex = fma(out.of[j].weight, spread(tile.segment[j].vortex), vortex);
  out.vortex = vortex;
  return careful;
}

template <class Core, class T>
void tile_tangent(const Tile<T>& tile, const Block<T>& x, const TileTangent<T>* tangents,
                  int directions, const Block<T>* dx, Block<T>* dv) {
  using P = Pack<T>;
  const Block<T> offset = x - spread(tile.origin);
  if (all_careful(tile, offset))
    return careful_tangent<Core>(tile, all_segments(tile), x, tangents, directions, dx, dv);

  const int n = tile.count;
  Partials<T> partials;
  const std::uint64_t careful = differentiate<Core>(tile, x, partials);
  for (int k = 0; k < directions; ++k) {
    const SegmentTangent<T>* d = tangents[k].segment;
    P dweight[kTile];
    P before = dot(x - spread(tile.segment[0].start), dx[k] - spread(d[0].start));
    for (int j = 0; j < n; ++j) {
      const auto& of = partials.of[j];
      const P after = dot(x - spread(tile.segment[j + 1].start), dx[k] - spread(d[j + 1].start));
      const P own = fma(of.length, P(d[j].length), of.parameter * P(d[j].parameter_by_length));
      dweight[j] = fma(of.end, after, fma(of.start, before, own));
      before = after;
    }
    Block<T> vortex = zero_block<T>(), moment = vortex;
    for (int j = 0; j < n; ++j) {
      vortex = fma(dweight[j], spread(tile.segment[j].vortex_per_length), vortex);
      moment = fma(dweight[j], spread(tile.segment[j].moment_per_length), moment);
      vortex = fma(partials.of[j].weight, spread(d[j].vortex), vortex);
      moment = fma(partials.of[j].weight, spread(d[j].moment), moment);
    }
    dv[k] = dv[k] + (cross(vortex, offset) + cross(partials.vortex, dx[k]) - moment);
  }
  if (careful) careful_tangent<Core>(tile, careful, x, tangents, directions, dx, dv);
}

// `u` is the cotangent of the velocity.
template <class Core, class T>
void tile_adjoint(const Tile<T>& tile, const Block<T>& x, const Block<T>& u, Block<T>& x_bar,
                  TileAdjoint<T>& sums) {
  using P = Pack<T>;
  const Block<T> offset = x - spread(tile.origin);
  if (all_careful(tile, offset)) return careful_adjoint<Core>(tile, all_segments(tile), x, u, x_bar, sums);

  const int n = tile.count;
  Partials<T> partials;
  const std::uint64_t careful = differentiate<Core>(tile, x, partials);
  const Block<T> lever = cross(offset, u), cotangent = u;
  P squared_bar[kTile + 1], carried(0);
  for (int j = 0; j < n; ++j) {
    const Segment<T>& s = tile.segment[j];
    const auto& of = partials.of[j];
    auto& sum = sums.quick[j];
    const P weight_bar =
        dot(spread(s.vortex_per_length), lever) - dot(spread(s.moment_per_length), cotangent);
    add(sum.vortex, of.weight, lever);
    add(sum.minus_moment, of.weight, cotangent);
    sum.length.add(weight_bar, of.length);
    sum.parameter_by_length.add(weight_bar, of.parameter);
    squared_bar[j] = fma(weight_bar, of.start, carried);
    carried = weight_bar * of.end;
  }
  squared_bar[n] = carried;
  Block<T> total = cross(u, partials.vortex);
  const Block<T> at = x;
  for (int j = 0; j <= n; ++j) {
    const Block<T> r = at - spread(tile.segment[j].start);
    total = fma(squared_bar[j], r, total);
    add(sums.quick[j].minus_start, squared_bar[j], r);
  }
  x_bar = x_bar + total;
  if (careful) careful_adjoint<Core>(tile, careful, x, u, x_bar, sums);
}
