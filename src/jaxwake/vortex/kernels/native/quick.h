// The velocity of one tile at one block of points, with its tangent and adjoint.
//
// A pair's weight w = (cos θ1 - cos θ2) g(H) depends only on the triangle's three sides. With
// ρ1 and ρ2 the squared distances to the ends, each shared by two segments, and l the length:
//
//   s1 = (ρ1 - ρ2)/(2l) + l/2,   s2 = s1 - l,   H = ρ1 - s1²,   cos θ = s/√ρ,
//   velocity = (Σ w vortex) × (x - origin) - Σ w moment.
//
// "vortex" and "moment" are fields of Segment. This takes no cross product for each pair.
// Pairs for which it would lose digits (see Limits)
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

// Calls use(j, r, ρ) for each vertex, with r from it to the points. Returns the segments left for
// the careful formula.
template <class T, class Use>
JAXWAKE_INLINE std::uint64_t measure(const Tile<T>& tile, const Block<T> x, Use use) {
  const int n = tile.count;
  Pack<T> nearest(tile.near_squared);
  for (int j = 0; j <= n; ++j) {
    const Block<T> r = x - spread(tile.segment[j].start);
    const Pack<T> squared = dot(r, r);
    nearest = min(squared, nearest);
    use(j, r, squared);
  }
  std::uint64_t careful = tile.careful;
  if (any_less(nearest, tile.near_squared))
    for (int j = 0; j <= n; ++j) {
      const Block<T> r = x - spread(tile.segment[j].start);
      if (any_less(dot(r, r), tile.near_squared)) careful |= (std::uint64_t(3) << j) >> 1;
    }
  return careful & all_segments(tile);
}

// Heron's formula, from the distances to the ends: w = `top` g(`height`) / `bottom`.
template <class T>
struct Heron {
  Pack<T> top, bottom, height;

  JAXWAKE_INLINE Heron(const Segment<T>& s, const Pack<T>* root) {
    using P = Pack<T>;
    const P sum = root[0] + root[1], slant = (root[0] - root[1]) * P(s.half_inverse);
    const P narrow = fnma(slant, slant, P(0.25));
    top = P(s.twice_length) * sum * narrow, bottom = root[0] * root[1];
    height = narrow * fma(sum, sum, P(s.minus_squared));
  }
};

// The ways in which `measure` is used.
template <class T>
struct Distances {
  Pack<T>* root;
  JAXWAKE_INLINE void operator()(int j, const Block<T>&, const Pack<T>& square) const {
    root[j] = sqrt(square);
  }
};

// For the default core, w = top / √square. The other units work on a segment some way back while
// the divider takes a vertex's root.
template <class T>
struct Quotients {
  static constexpr int lag = 3;
  const Tile<T>& tile;
  Pack<T>*root, *top, *square;
  JAXWAKE_INLINE void finish(int j) const {
    const Heron<T> p(tile.segment[j], root + j);
    top[j] = p.top;
    square[j] = p.bottom * p.bottom * fma(p.height, p.height, Pack<T>(tile.segment[j].parameter));
  }
  JAXWAKE_INLINE void operator()(int j, const Block<T>&, const Pack<T>& squared) const {
    root[j] = sqrt(squared);
    if (j > lag) finish(j - lag - 1);
  }
};

template <class T>
struct Squares {
  Pack<T>* squared;
  JAXWAKE_INLINE void operator()(int j, const Block<T>&, const Pack<T>& square) const {
    squared[j] = square;
  }
};

template <class T>
struct Inverses {
  Pack<T>*squared, *inverse;
  JAXWAKE_INLINE void operator()(int j, const Block<T>&, const Pack<T>& square) const {
    squared[j] = square, inverse[j] = rsqrt(square);
  }
};

template <class T>
struct MovingInverses {
  Inverses<T> primal;
  const Block<T>& dx;
  const SegmentTangent<T>* d;
  Pack<T>* change;  // of ρ/2
  JAXWAKE_INLINE void operator()(int j, const Block<T>& r, const Pack<T>& square) const {
    primal(j, r, square);
    change[j] = dot(r, dx - spread(d[j].start));
  }
};

// s1, from ρ1 and ρ2.
template <class T>
JAXWAKE_INLINE Pack<T> projection(const Segment<T>& s, const Pack<T>* squared) {
  return fma(squared[0] - squared[1], Pack<T>(s.half_inverse), Pack<T>(s.half_length));
}

template <class Core, class T>
struct Triangle {
  using P = Pack<T>;
  P s1, s2, cosines;
  Smoothed<T> core;

  JAXWAKE_INLINE Triangle(const Segment<T>& s, const P* squared, const P* inverse)
      : Triangle(s, projection(s, squared), squared[0], inverse) {}

  JAXWAKE_INLINE Triangle(const Segment<T>& s, const P& along, const P& squared, const P* inverse) {
    s1 = along;
    core = Core::template smooth<true>(fnma(s1, s1, squared), s.parameter);
    s2 = s1 - P(s.length);
    cosines = fnma(s2, inverse[1], s1 * inverse[0]);
  }
};

// Each of these three ways gives the weights of the live segments, and returns those left for the
// careful formula. First, for processors whose estimates of 1/√x make the divider needless.
template <class Core, class T>
JAXWAKE_INLINE std::uint64_t by_estimates(const Tile<T>& tile, const Block<T>& x, Pack<T>* weight) {
  // In one loop these steps would make a chain too long for the processor to overlap.
  Pack<T> squared[kTile + 1], inverse[kTile + 1], along[kTile];
  const std::uint64_t careful = measure(tile, x, Squares<T>{squared});
  inverse[0] = rsqrt(squared[0]);
  for (int j = 0, n = tile.count; j < n; ++j) {
    inverse[j + 1] = rsqrt(squared[j + 1]);
    along[j] = projection(tile.segment[j], squared + j);
  }
  for (int k = 0, live = tile.live; k < live; ++k) {
    const int j = tile.live_index[k];
    const Triangle<Core, T> p(tile.segment[j], along[j], squared[j], inverse + j);
    weight[j] = p.cosines * p.core.g;
  }
  return careful;
}

// The divider sets the pace, and Heron's formula needs one division where the other has two.
template <class Core, class T>
JAXWAKE_INLINE std::uint64_t by_divider(const Tile<T>& tile, const Block<T>& x, Pack<T>* weight) {
  Pack<T> root[kTile + 1];
  const std::uint64_t careful = measure(tile, x, Distances<T>{root});
  for (int k = 0, live = tile.live; k < live; ++k) {
    const int j = tile.live_index[k];
    const Heron<T> p(tile.segment[j], root + j);
    weight[j] = Core::quotient(p.top, p.bottom, p.height, tile.segment[j].parameter);
  }
  return careful;
}

// The divider takes one of a pair's two roots, and an estimate in float32 the other.
template <class T>
JAXWAKE_INLINE std::uint64_t by_both(const Tile<T>& tile, const Block<T>& x, Pack<T>* weight) {
  Pack<T> root[kTile + 1], square[kTile];
  const Quotients<T> quotients{tile, root, weight, square};
  const std::uint64_t careful = measure(tile, x, quotients);
  for (int j = std::max(tile.count - quotients.lag, 0); j < tile.count; ++j) quotients.finish(j);
  for (int k = 0, live = tile.live; k < live; ++k) {
    const int j = tile.live_index[k];
    weight[j] = weight[j] * refined_rsqrt(square[j]);
  }
  return careful;
}

template <class Core, class T>
JAXWAKE_INLINE std::uint64_t weigh(const Tile<T>& tile, const Block<T>& x, const Block<T>& offset,
                                   Pack<T>* weight) {
  if constexpr (Simd<T>::estimates) {
    return by_estimates<Core>(tile, x, weight);
  } else {
    if constexpr (Simd<T>::narrow_estimates && std::is_same_v<Core, Vatistas2>)
      if (!any_less(Pack<T>(0) - dot(offset, offset), -tile.narrow_squared))
        return by_both(tile, x, weight);
    return by_divider<Core>(tile, x, weight);
  }
}

template <class Core, class T>
JAXWAKE_NOINLINE void tile_value(const Tile<T>& tile, const Block<T>& x, Block<T>& velocity) {
  const Block<T> offset = x - spread(tile.origin);
  if (all_careful(tile, offset)) return careful_value<Core>(tile, all_segments(tile), x, velocity);

  Pack<T> weight[kTile];
  const std::uint64_t careful = weigh<Core>(tile, x, offset, weight);
  JAXWAKE_EACH_BIT (j, careful) weight[j] = T(0);
  Block<T> vortex = zero_block<T>(), moment = vortex;
  for (int k = 0, live = tile.live; k < live; ++k) {
    const int j = tile.live_index[k];
    vortex = fma(weight[j], spread(tile.segment[j].vortex), vortex);
    moment = fma(weight[j], spread(tile.segment[j].moment), moment);
  }
  velocity = velocity + (cross(vortex, offset) - moment);
  if (careful) careful_value<Core>(tile, careful, x, velocity);
}

// Σ w vortex
template <class T>
JAXWAKE_INLINE Block<T> total_vortex(const Tile<T>& tile, const Pack<T>* weight) {
  Block<T> vortex = zero_block<T>();
  for (int j = 0; j < tile.count; ++j)
    vortex = fma(weight[j], spread(tile.segment[j].vortex), vortex);
  return vortex;
}

// The velocity's tangent but for the motion of the points, from the weights w and from l dw.
template <class T>
JAXWAKE_NOINLINE void add_change(const Tile<T>& tile, const SegmentTangent<T>* d,
                                 const Pack<T>* weight, const Pack<T>* dweight,
                                 const Block<T>& offset, Block<T>& dv) {
  Block<T> vortex = zero_block<T>(), moment = vortex;
  // One loop would need more registers than AVX2 has.
  for (int j = 0; j < tile.count; ++j) {
    vortex = fma(dweight[j], spread(tile.segment[j].vortex_per_length), vortex);
    moment = fma(dweight[j], spread(tile.segment[j].moment_per_length), moment);
  }
  for (int j = 0; j < tile.count; ++j) {
    vortex = fma(weight[j], spread(d[j].vortex), vortex);
    moment = fma(weight[j], spread(d[j].moment), moment);
  }
  dv = dv + (cross(vortex, offset) - moment);
}

// A single tangent, which is what iterative solvers ask for. Returns the segments left over.
template <class Core, class T>
JAXWAKE_NOINLINE std::uint64_t one_tangent(const Tile<T>& tile, const Block<T>& x,
                                           const SegmentTangent<T>* d, const Block<T>& dx,
                                           Block<T>& dv) {
  using P = Pack<T>;
  P squared[kTile + 1], inverse[kTile + 1], change[kTile + 1], weight[kTile], dweight[kTile];
  const std::uint64_t careful =
      measure(tile, x, MovingInverses<T>{{squared, inverse}, dx, d, change});
  P before = inverse[0] * inverse[0] * (inverse[0] * change[0]);  // -d(1/√ρ)
  for (int j = 0, n = tile.count; j < n; ++j) {
    const Triangle<Core, T> p(tile.segment[j], squared + j, inverse + j);
    const P &i1 = inverse[j], &i2 = inverse[j + 1];
    const P length(tile.segment[j].length), dlength(d[j].length),
        after = i2 * i2 * (i2 * change[j + 1]);
    // These four are each l times a tangent.
    const P ds = fnma(p.s2, dlength, change[j] - change[j + 1]);
    const P half_dh = fnma(p.s1, ds, length * change[j]);
    const P dcosines =
        fma(ds, i1 - i2, length * fma(p.s2, after, fnma(p.s1, before, dlength * i2)));
    const P fall =
        fnma(p.core.fall_p, P(d[j].parameter_by_length), p.core.fall_h * (half_dh + half_dh));
    weight[j] = p.cosines * p.core.g;
    dweight[j] = fnma(p.cosines, fall, dcosines * p.core.g);
    before = after;
  }
  JAXWAKE_EACH_BIT (j, careful) clear(weight[j]), clear(dweight[j]);
  add_change(tile, d, weight, dweight, x - spread(tile.origin), dv);
  dv = dv + cross(total_vortex(tile, weight), dx);
  return careful;
}

// The weights and their partial derivatives, for several tangents and for the adjoint:
//   l dw = start d(ρ1/2) - minus_end d(ρ2/2) + length dl - parameter l dp.
template <class T>
struct Partials {
  JAXWAKE_INLINE Partials() {}
  struct Slopes {
    JAXWAKE_INLINE Slopes() {}
    Pack<T> start, minus_end, length, parameter;
  } of[kTile];
  Pack<T> weight[kTile];
  Block<T> vortex;  // Σ w vortex
};

// Returns the segments left for the careful formula.
template <class Core, class T>
JAXWAKE_NOINLINE std::uint64_t differentiate(const Tile<T>& tile, const Block<T>& x,
                                             Partials<T>& out) {
  using P = Pack<T>;
  P squared[kTile + 1], inverse[kTile + 1];
  const std::uint64_t careful = measure(tile, x, Inverses<T>{squared, inverse});
  for (int j = 0, n = tile.count; j < n; ++j) {
    const Triangle<Core, T> p(tile.segment[j], squared + j, inverse + j);
    const P &i1 = inverse[j], &i2 = inverse[j + 1], &g = p.core.g;
    const P gap = i1 - i2, length(tile.segment[j].length);
    const P turn1 = fnma(length * p.s1 * i1, i1 * i1, gap),
            turn2 = fnma(length * p.s2 * i2, i2 * i2, gap);
    const P stretch = fnma(p.s2, i1, p.s1 * i2);
    const P fall = (p.cosines + p.cosines) * p.core.fall_h, fall2 = fall * p.s2;
    out.weight[j] = p.cosines * g;
    out.of[j].start = fma(g, turn1, fall2);
    out.of[j].minus_end = fma(g, turn2, fall * p.s1);
    out.of[j].length = fnma(fall2, p.s1, g * stretch);
    out.of[j].parameter = p.cosines * p.core.fall_p;
  }
  JAXWAKE_EACH_BIT (j, careful) clear(out.of[j]), clear(out.weight[j]);
  out.vortex = total_vortex(tile, out.weight);
  return careful;
}

template <class Core, class T>
JAXWAKE_NOINLINE std::uint64_t several_tangents(const Tile<T>& tile, const Block<T>& x,
                                                const TileTangent<T>* tangents, int directions,
                                                const Block<T>* dx, Block<T>* dv) {
  using P = Pack<T>;
  Partials<T> partials;
  const std::uint64_t careful = differentiate<Core>(tile, x, partials);
  for (int k = 0; k < directions; ++k) {
    const SegmentTangent<T>* d = tangents[k].segment;
    P dweight[kTile];
    P before = dot(x - spread(tile.segment[0].start), dx[k] - spread(d[0].start));
    for (int j = 0, n = tile.count; j < n; ++j) {
      const auto& of = partials.of[j];
      const P after = dot(x - spread(tile.segment[j + 1].start), dx[k] - spread(d[j + 1].start));
      const P own = fma(of.length, P(d[j].length), of.parameter * P(d[j].parameter_by_length));
      dweight[j] = fnma(of.minus_end, after, fma(of.start, before, own));
      before = after;
    }
    add_change(tile, d, partials.weight, dweight, x - spread(tile.origin), dv[k]);
    dv[k] = dv[k] + cross(partials.vortex, dx[k]);
  }
  return careful;
}

template <class Core, class T>
JAXWAKE_INLINE void tile_tangent(const Tile<T>& tile, const Block<T>& x,
                                 const TileTangent<T>* tangents, int directions, const Block<T>* dx,
                                 Block<T>* dv) {
  const std::uint64_t careful = all_careful(tile, x - spread(tile.origin)) ? all_segments(tile)
                                : directions == 1
                                    ? one_tangent<Core>(tile, x, tangents->segment, *dx, *dv)
                                    : several_tangents<Core>(tile, x, tangents, directions, dx, dv);
  if (careful) careful_tangent<Core>(tile, careful, x, tangents, directions, dx, dv);
}

// `u` is the cotangent of the velocity.
template <class Core, class T>
JAXWAKE_NOINLINE void tile_adjoint(const Tile<T>& tile, const Block<T>& x, const Block<T>& u,
                                   Block<T>& x_bar, TileAdjoint<T>& sums) {
  using P = Pack<T>;
  const Block<T> offset = x - spread(tile.origin);
  if (all_careful(tile, offset))
    return careful_adjoint<Core>(tile, all_segments(tile), x, u, x_bar, sums);

  const int n = tile.count;
  Partials<T> partials;
  const std::uint64_t careful = differentiate<Core>(tile, x, partials);
  const Block<T> lever = cross(offset, u), cotangent = u;
  P squared_bar[kTile + 1], before(0), minus_end(0);
  for (int j = 0; j < n; ++j) {
    const Segment<T>& s = tile.segment[j];
    const auto& of = partials.of[j];
    auto& sum = sums.quick[j];
    const P weight_bar =
        dot(spread(s.vortex_per_length), lever) - dot(spread(s.moment_per_length), cotangent);
    add(sum.vortex, partials.weight[j], lever);
    add(sum.minus_moment, partials.weight[j], cotangent);
    sum.length.add(weight_bar, of.length);
    sum.parameter_by_length.add(weight_bar, of.parameter);
    squared_bar[j] = fnma(before, minus_end, weight_bar * of.start);
    before = weight_bar, minus_end = of.minus_end;
  }
  squared_bar[n] = fnma(before, minus_end, P(0));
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
