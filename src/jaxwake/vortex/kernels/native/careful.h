// The formula of segment.py, step for step, with its tangent and adjoint. It holds everywhere:
// at a vertex, on the axis, with a thin core or none, and for a segment of no length.

template <class Core, class T>
struct Pair {
  using P = Pack<T>;
  Block<T> t, r, normal, e1, e2;  // r runs from the nearer end; e1 and e2 are unit vectors
  Mask<T> from_start;
  P inverse1, inverse2, cos1, cos2, cosines;
  Smoothed<T> core;

  static JAXWAKE_INLINE P inverse_length(const P& squared) {
    return select(squared < P(Limits<T>::no_length), P(0), rsqrt_of_any(squared));
  }

  JAXWAKE_INLINE Pair(const Segment<T>* s, const Block<T>& x) {
    t = spread(s->direction);
    const Block<T> r1 = x - spread(s[0].start), r2 = x - spread(s[1].start);
    const P squared1 = dot(r1, r1), squared2 = dot(r2, r2);
    inverse1 = inverse_length(squared1), inverse2 = inverse_length(squared2);
    from_start = squared1 < squared2;
    r = select(from_start, r1, r2);
    normal = cross(t, r);
    const P h = dot(normal, normal);
    core = Core::template smooth<false>(h, s->parameter);
    const T floor = std::numeric_limits<T>::epsilon() * s->length * s->length +
                    Limits<T>::no_distance - s->radius * s->radius;
    if (floor > 0) {
      const Mask<T> on_axis = h < P(floor);
      core = {select(on_axis, P(0), core.g), select(on_axis, P(0), core.fall_h),
              select(on_axis, P(0), core.fall_p)};
    }
    e1 = inverse1 * r1, e2 = inverse2 * r2;
    cos1 = dot(t, r1) * inverse1, cos2 = dot(t, r2) * inverse2;
    cosines = cos1 - cos2;
  }
};

// Calls visit(j) for each set bit j.
#define JAXWAKE_EACH_BIT(j, bits)                                 \
  for (std::uint64_t j = 0, rest = (bits); rest; ++j, rest >>= 1) \
    if (rest & 1)

template <class Core, class T>
JAXWAKE_NOINLINE void careful_value(const Tile<T>& tile, std::uint64_t which, const Block<T>& x,
                                    Block<T>& velocity) {
  Block<T> sum = zero_block<T>();
  JAXWAKE_EACH_BIT (j, which) {
    const Pair<Core, T> p(tile.segment + j, x);
    sum = fma(Pack<T>(tile.segment[j].strength) * p.cosines * p.core.g, p.normal, sum);
  }
  velocity = velocity + sum;
}

template <class Core, class T>
JAXWAKE_NOINLINE void careful_tangent(const Tile<T>& tile, std::uint64_t which, const Block<T>& x,
                                      const TileTangent<T>* tangents, int directions,
                                      const Block<T>* dx, Block<T>* dv) {
  using P = Pack<T>;
  JAXWAKE_EACH_BIT (j, which) {
    const Pair<Core, T> p(tile.segment + j, x);
    const P strength(tile.segment[j].strength), shape = p.cosines * p.core.g;
    const Block<T> turn1 = p.inverse1 * fnma(p.cos1, p.e1, p.t);
    const Block<T> turn2 = p.inverse2 * fnma(p.cos2, p.e2, p.t);
    for (int k = 0; k < directions; ++k) {
      const SegmentTangent<T>* d = tangents[k].segment + j;
      const Block<T> dt = spread(d->direction);
      const Block<T> dr1 = dx[k] - spread(d[0].start), dr2 = dx[k] - spread(d[1].start);
      const Block<T> dnormal = cross(dt, p.r) + cross(p.t, select(p.from_start, dr1, dr2));
      const P dcosines = dot(dt, p.e1 - p.e2) + dot(turn1, dr1) - dot(turn2, dr2);
      const P half_dh = dot(p.normal, dnormal);
      const P fall = fma(p.core.fall_h, half_dh + half_dh, p.core.fall_p * P(d->parameter));
      const P dshape = fnma(p.cosines, fall, dcosines * p.core.g);
      const P dweight = fma(strength, dshape, P(d->strength) * shape);
      dv[k] = fma(dweight, p.normal, fma(strength * shape, dnormal, dv[k]));
    }
  }
}

template <class Core, class T>
JAXWAKE_NOINLINE void careful_adjoint(const Tile<T>& tile, std::uint64_t which, const Block<T>& x,
                                      const Block<T>& u, Block<T>& x_bar, TileAdjoint<T>& sums) {
  using P = Pack<T>;
  JAXWAKE_EACH_BIT (j, which) {
    auto& sum = sums.careful[j];
    if (!(sums.used >> j & 1)) clear(sum);
    const Pair<Core, T> p(tile.segment + j, x);
    const P strength(tile.segment[j].strength), shape = p.cosines * p.core.g;
    const P weight_bar = dot(u, p.normal), shape_bar = strength * weight_bar;
    const P g_bar = shape_bar * p.cosines, cosines_bar = shape_bar * p.core.g;
    const Block<T> normal_bar =
        fnma((g_bar + g_bar) * p.core.fall_h, p.normal, (strength * shape) * u);
    const Block<T> r_bar = cross(normal_bar, p.t), zero = zero_block<T>();
    const Block<T> r1_bar =
        fma(cosines_bar * p.inverse1, fnma(p.cos1, p.e1, p.t), select(p.from_start, r_bar, zero));
    const Block<T> r2_bar =
        fnma(cosines_bar * p.inverse2, fnma(p.cos2, p.e2, p.t), select(p.from_start, zero, r_bar));
    x_bar = x_bar + r1_bar + r2_bar;
    add(sum.minus_start, r1_bar);
    add(sum.minus_end, r2_bar);
    add(sum.direction, fma(cosines_bar, p.e1 - p.e2, cross(p.r, normal_bar)));
    sum.strength.add(weight_bar, shape);
    sum.minus_parameter.add(g_bar, p.core.fall_p);
  }
  sums.used |= which;
}
