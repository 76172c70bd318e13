// Cartesian Taylor expansions of the vector potential Σ q/|x - y|, whose curl is the velocity.
//
// With multi-indices a and b, and m_a(x) = x^a/a!, a cluster of sources about c has the moments
// M_b = Σ q m_b(c - y). Near a point d it gives the potential Σ L_a m_a(x - d), where
// L_a = Σ_b M_b ∂^(a+b)(1/r) at r = d - c. Terms with |a| + |b| above the order are dropped.
//
// 1/r is harmonic, so ∂z² = -∂x² - ∂y², and only terms of degree 0 or 1 in z need be kept: these
// are "folded" coefficients. Every operation here is linear, and comes with its transpose.
#pragma once

#include "job.h"

namespace jaxwake {

// A vector, padded so that compilers vectorise its arithmetic.
struct Triple {
  double v[4] = {0, 0, 0, 0};

  double& operator[](int c) { return v[c]; }
  double operator[](int c) const { return v[c]; }
  void add(double k, const Triple& a) {
    for (int c = 0; c < 4; ++c) v[c] += k * a.v[c];
  }
};

inline Triple operator*(double k, const Triple& a) { return {{k * a[0], k * a[1], k * a[2], 0}}; }
inline Triple operator+(const Triple& a, const Triple& b) {
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2], 0}};
}
inline Triple operator-(const Triple& a, const Triple& b) { return a + -1 * b; }
inline double dot(const Triple& a, const Triple& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline double norm(const Triple& a) { return std::sqrt(dot(a, a)); }

template <class T>
Triple row(const T* rows, Index i, double factor = 1) {
  return {{factor * rows[3 * i], factor * rows[3 * i + 1], factor * rows[3 * i + 2], 0}};
}

template <class T>
void add_to_row(T* rows, Index i, const Triple& a) {
  for (int c = 0; c < 3; ++c) rows[3 * i + c] += T(a[c]);
}

class Expansion {
 public:
  static constexpr int kHighest = 12;
  static constexpr int kTerms = (kHighest + 1) * (kHighest + 2) * (kHighest + 3) / 6;
  static constexpr int kBatch = 4;
  // One number for each multi-index, by rising degree, and a last one that stays zero.
  using Scalars = std::array<double, kTerms + 1>;
  using Derivatives = std::array<std::array<double, kBatch>, kTerms + 1>;
  using Full = std::vector<Triple>;

  explicit Expansion(int order) : order_(order) {
    for (int n = 0; n <= order; ++n)
      for (int z = 0; z <= n; ++z)
        for (int y = 0; y <= n - z; ++y) terms_.push_back({{n - z - y, y, z}, n, {}, {}, 0});
    for (int k = 0; k < int(terms_.size()); ++k) {
      Term& term = terms_[k];
      for (int c = 0; c < 3; ++c) {
        term.down[c] = neighbour(k, c, -1);
        term.up[c] = neighbour(k, c, 1);
        if (term.power[c] > 0) term.axis = c;
      }
      if (term.power[2] < 2) kept_.push_back(k);
    }
    for (int a : kept_) {
      const auto& p = terms_[a].power;
      sums_.emplace_back(), kept_sums_.emplace_back();
      for (int b = 0; b < up_to(order - terms_[a].degree); ++b) {
        const auto& q = terms_[b].power;
        sums_.back().push_back(find({p[0] + q[0], p[1] + q[1], p[2] + q[2]}));
        if (q[2] < 2) kept_sums_.back().push_back(sums_.back().back());
      }
    }
  }

  int order() const { return order_; }
  int folded_size() const { return int(kept_.size()); }
  Full zeros() const { return Full(terms_.size()); }

  void monomials(const Triple& x, Scalars& m) const {
    m[0] = 1, m[kTerms] = 0;
    for (size_t k = 1; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      m[k] = m[term.down[term.axis]] * (x[term.axis] * inverse_[term.power[term.axis]]);
    }
  }

  // The velocity is one degree short of the potential, so the four below stop there.
  // Σ c_k m_k, and its transpose.
  Triple evaluate(const Full& c, const Scalars& m) const {
    Triple sum;
    for (int k = 0; k < up_to(order_ - 1); ++k) sum.add(m[k], c[k]);
    return sum;
  }
  void deposit(Full& c, const Scalars& m, const Triple& q) const {
    for (int k = 0; k < up_to(order_ - 1); ++k) c[k].add(m[k], q);
  }

  // The change of the monomials m(x) when x moves by dx.
  void change(const Scalars& m, const Triple& dx, Scalars& dm) const {
    for (int k = 0; k < up_to(order_ - 1); ++k) {
      const auto& down = terms_[k].down;
      dm[k] = dx[0] * m[down[0]] + dx[1] * m[down[1]] + dx[2] * m[down[2]];
    }
  }

  // The gradient of u · Σ c_k m_k(x).
  Triple gradient(const Full& c, const Scalars& m, const Triple& u) const {
    Triple sum;
    for (int k = 1; k < up_to(order_ - 1); ++k) {
      const double weight = dot(u, c[k]);
      for (int i = 0; i < 3; ++i) sum[i] += weight * m[terms_[k].down[i]];
    }
    return sum;
  }

  Full curl(const Full& potential) const {
    Full velocity = zeros();
    for (int k = 0; k < up_to(order_ - 1); ++k)
      for (int c = 0; c < 3; ++c) {
        const int i = (c + 1) % 3, j = (c + 2) % 3;
        velocity[k][c] = potential[terms_[k].up[i]][j] - potential[terms_[k].up[j]][i];
      }
    return velocity;
  }
  void add_curl_transposed(Full& potential, const Full& velocity) const {
    for (int k = 0; k < up_to(order_ - 1); ++k)
      for (int c = 0; c < 3; ++c) {
        const int i = (c + 1) % 3, j = (c + 2) % 3;
        potential[terms_[k].up[i]][j] += velocity[k][c];
        potential[terms_[k].up[j]][i] -= velocity[k][c];
      }
  }

  // Moments fold, and local expansions unfold; each is the other's transpose.
  void fold(Full full, Triple* folded) const {
    for (int k = int(terms_.size()) - 1; k >= 0; --k)
      if (terms_[k].power[2] >= 2)
        for (int c = 0; c < 2; ++c) full[sideways(k, c)].add(-1, full[k]);
    for (size_t a = 0; a < kept_.size(); ++a) folded[a] = full[kept_[a]];
  }
  Full unfold(const Triple* folded) const {
    Full full = zeros();
    for (size_t a = 0; a < kept_.size(); ++a) full[kept_[a]] = folded[a];
    for (int k = 0; k < int(terms_.size()); ++k)
      if (terms_[k].power[2] >= 2)
        for (int c = 0; c < 2; ++c) full[k].add(-1, full[sideways(k, c)]);
    return full;
  }

  // Moves a child's moments by `step` to its parent; the transpose moves a local expansion down.
  void lift(Full& parent, const Triple* child, const Triple& step) const {
    Scalars m;
    monomials(step, m);
    for (size_t a = 0; a < kept_.size(); ++a)
      for (size_t b = 0; b < sums_[a].size(); ++b) parent[sums_[a][b]].add(m[b], child[a]);
  }
  void lower(const Full& parent, Triple* child, const Triple& step) const {
    Scalars m;
    monomials(step, m);
    for (size_t a = 0; a < kept_.size(); ++a) {
      Triple sum = child[a];
      for (size_t b = 0; b < sums_[a].size(); ++b) sum.add(m[b], parent[sums_[a][b]]);
      child[a] = sum;
    }
  }

  // The derivatives of 1/r at kBatch separations, by the recurrence of Legendre's polynomials.
  void differentiate(const Triple* separation, Derivatives& d) const {
    double r[3][kBatch], inverse_square[kBatch];
    for (int i = 0; i < kBatch; ++i) {
      for (int c = 0; c < 3; ++c) r[c][i] = separation[i][c];
      inverse_square[i] = 1 / dot(separation[i], separation[i]);
      d[0][i] = std::sqrt(inverse_square[i]), d[kTerms][i] = 0;
    }
    for (size_t k = 1; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      if (term.power[2] > 2) continue;  // two folded terms never reach it
      const double first = inverse_[term.degree] - 2, second = inverse_[term.degree] - 1;
      double sum[kBatch] = {};
      for (int c = 0; c < 3; ++c) {
        const int p = term.power[c];
        if (p == 0) continue;
        const auto &once = d[term.down[c]], &twice = d[terms_[term.down[c]].down[c]];
        const double a = first * p, b = second * (p * (p - 1));
        for (int i = 0; i < kBatch; ++i) sum[i] += a * r[c][i] * once[i] + b * twice[i];
      }
      for (int i = 0; i < kBatch; ++i) d[k][i] = sum[i] * inverse_square[i];
    }
  }

  // Adds the local expansion of folded moments, for member `i` of a batch. It is its own transpose.
  void convert(Triple* to, const Triple* from, const Derivatives& d, int i) const {
    for (size_t a = 0; a < kept_.size(); ++a) {
      Triple sum = to[a];
      const Triple* b = from;
      for (int k : kept_sums_[a]) sum.add(d[k][i], *b++);
      to[a] = sum;
    }
  }

 private:
  struct Term {
    std::array<int, 3> power;
    int degree;
    std::array<int, 3> down, up;  // the terms with a power of one less and one more, or kTerms
    int axis;                     // one with a power above zero
  };

  static int up_to(int degree) { return (degree + 1) * (degree + 2) * (degree + 3) / 6; }

  int find(const std::array<int, 3>& p) const {
    const int n = p[0] + p[1] + p[2];
    if (std::min({p[0], p[1], p[2]}) < 0 || n > order_) return kTerms;
    return up_to(n - 1) + p[2] * (2 * n + 3 - p[2]) / 2 + p[1];
  }

  int neighbour(int k, int axis, int step) const {
    auto power = terms_[k].power;
    power[axis] += step;
    return find(power);
  }

  // Term k with z² traded for the square of another axis.
  int sideways(int k, int axis) const {
    return terms_[terms_[terms_[terms_[k].down[2]].down[2]].up[axis]].up[axis];
  }

  static constexpr double inverse_[kHighest + 1] = {0,       1,       1. / 2, 1. / 3, 1. / 4,
                                                    1. / 5,  1. / 6,  1. / 7, 1. / 8, 1. / 9,
                                                    1. / 10, 1. / 11, 1. / 12};
  int order_;
  std::vector<Term> terms_;
  std::vector<int> kept_;
  std::vector<std::vector<int>> sums_, kept_sums_;  // a + b, for a folded a and all or folded b
};

}  // namespace jaxwake
