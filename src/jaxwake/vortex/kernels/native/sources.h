// The segments' side of the tree sum: their clusters, their moments and the chain that the pair
// kernels read. Positions, strengths and moments here are multiplied by `length_scale`.
#pragma once

#include "clusters.h"

namespace jaxwake {

// Folded coefficients for a run of consecutive clusters.
class Coefficients {
 public:
  Coefficients() = default;
  Coefficients(const Expansion& expansion, int first, int end)
      : size_(expansion.folded_size()), first_(first), numbers_(size_ * (end - first)) {}
  Triple* operator[](int node) { return &numbers_[size_ * (node - first_)]; }
  const Triple* operator[](int node) const { return &numbers_[size_ * (node - first_)]; }

 private:
  Index size_ = 0, first_ = 0;
  std::vector<Triple> numbers_;
};

// The nodes and weights of the n-point Gauss rule on (0, 1), by Newton's method.
inline std::vector<std::array<double, 2>> gauss_rule(int n) {
  std::vector<std::array<double, 2>> rule;
  for (int i = 0; i < n; ++i) {
    double x = std::cos((i + 0.75) / (n + 0.5) / (4 * kQuarterOverPi)), slope = 0;
    for (int iteration = 0; iteration < 8; ++iteration) {
      double p = x, before = 1;
      for (int k = 2; k <= n; ++k)
        before = std::exchange(p, ((2 * k - 1) * x * p - (k - 1) * before) / k);
      slope = n * (x * p - before) / (x * x - 1);
      x -= p / slope;
    }
    rule.push_back({(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

template <class T>
class Sources {
 public:
  Clusters tree;
  std::vector<double> weight;  // of each cluster: a bound on Σ |circulation| length/(4 pi)

  // The arguments in the order of the leaves, as one polyline. Each leaf's runs of consecutive
  // segments are joined by segments of no strength.
  struct Chain {
    std::vector<T> vertices, circulation, radius;
    Arguments<const T> with(const T* points) const {
      return {points, vertices.data(), circulation.data(), radius.data()};
    }
  };

  Sources(const Job<T>& job, const Arguments<const T>& primal, T scale, const Expansion& expansion)
      : job_(job),
        primal_(primal),
        scale_(scale),
        expansion_(expansion),
        rule_(gauss_rule((expansion.order() + 1) / 2)) {}

  void build(Index leaf) {
    const Index count = job_.filaments * job_.segments;
    std::vector<Triple> half(count);
    double total_length = 0, total_weight = 0;
    for (Index j = 0; j < count; ++j) {
      const Line s = line(primal_, j);
      half[j] = 0.5 * s.along;
      const Triple middle = s.start + half[j];
      const double length = norm(s.along), reach = kReach * std::abs(primal_.radius[j] * scale_);
      tree.items.push_back({{middle[0], middle[1], middle[2], length / 2, reach}, j});
      total_length += length, total_weight += length * std::abs(s.strength);
    }
    tree.build(leaf, 1, [&](const Item& item, const Triple& centre) {
      const Triple offset = row(item.key.data(), 0) - centre;
      return std::sqrt(dot(offset, offset) + 2 * std::abs(dot(offset, half[item.index])) +
                       item.key[3] * item.key[3]);
    });

    // A weak segment counts as an average one, since its tangent need not be weak.
    const double average = total_weight / total_length;
    weight.resize(tree.nodes.size());
    links_.resize(tree.nodes.size());
    for (int i = int(tree.nodes.size()) - 1; i >= 0; --i) {
      const Cluster& node = tree.nodes[i];
      if (!node.leaf()) {
        weight[i] = weight[i + 1] + weight[node.right];
        continue;
      }
      const auto begin = tree.items.begin() + node.first, end = begin + node.count;
      std::sort(begin, end, [](const Item& a, const Item& b) { return a.index < b.index; });
      links_[i][0] = slots_.size();
      for (auto item = begin; item != end; ++item) {
        const Index j = item->index, vertex = vertex_of(j);
        weight[i] += 2 * item->key[3] * std::max(average, std::abs(line(primal_, j).strength));
        if (item != begin && slots_.back().vertex == vertex) slots_.pop_back();
        slots_.push_back({vertex, j, true});
        slots_.push_back({vertex + 1, j, false});
      }
      links_[i][1] = slots_.size() - 1 - links_[i][0];
    }
  }

  Chain chain(const Arguments<const T>& in) const {
    Chain out;
    for (const Slot& slot : slots_) {
      out.vertices.insert(out.vertices.end(), in.vertices + 3 * slot.vertex,
                          in.vertices + 3 * slot.vertex + 3);
      out.circulation.push_back(slot.real ? in.circulation[slot.segment] : T(0));
      out.radius.push_back(in.radius[slot.segment]);
    }
    return out;
  }

  Index links(int leaf) const { return links_[leaf][1]; }

  template <class Use>
  void for_each_span_of(int leaf, Use use) const {
    for_each_span(links_[leaf][0], links_[leaf][0], links_[leaf][1], use);
  }

  // Adds the shares of a span of the chain to the gradient.
  void add_shares(const Arguments<T>& gradient, Span span, const Share<T>* shares) const {
    for (int j = 0; j < span.count; ++j) {
      // A joining segment may carry a neighbour's share of the vertex that they have in common.
      const Slot* slot = &slots_[span.segment + j];
      add_to_row(gradient.vertices, slot[0].vertex, row(shares[j].start, 0));
      add_to_row(gradient.vertices, slot[1].vertex, row(shares[j].end, 0));
      if (!slot->real) continue;
      gradient.circulation[slot->segment] += shares[j].circulation;
      gradient.radius[slot->segment] += shares[j].radius;
    }
  }

  // Every cluster's moments or, given a `tangent`, their tangents.
  Coefficients moments(const Arguments<const T>* tangent) const {
    Coefficients all(expansion_, 0, int(tree.nodes.size()));
    const auto compute = [&](int i) {
      const Cluster& node = tree.nodes[i];
      Expansion::Full full = expansion_.zeros();
      if (node.leaf()) {
        for (Index k = node.first; k < node.first + node.count; ++k)
          deposit(full, node.centre, tree.items[k].index, tangent);
      } else {
        for (int child : {i + 1, node.right})
          expansion_.lift(full, all[child], node.centre - tree.nodes[child].centre);
      }
      expansion_.fold(std::move(full), all[i]);
    };
    const std::vector<int> branches = tree.branches(kBranch);
    job_.threads.run(branches.size(), [&](Index b) {
      for (int i = tree.nodes[branches[b]].end - 1; i >= branches[b]; --i) compute(i);
    });
    for (int i = int(tree.nodes.size()) - 1; i >= 0; --i)
      if (tree.nodes[i].count > kBranch) compute(i);
    return all;
  }

  // The transpose of the tangents of `moments`.
  void add_gradient(const Arguments<T>& gradient, Coefficients& bar) const {
    std::vector<Share<T>> shares(tree.items.size());
    const auto compute = [&](int i) {
      const Cluster& node = tree.nodes[i];
      const Expansion::Full full = expansion_.unfold(bar[i]);
      if (node.leaf()) {
        for (Index k = node.first; k < node.first + node.count; ++k)
          shares[tree.items[k].index] = withdraw(full, node.centre, tree.items[k].index);
      } else {
        for (int child : {i + 1, node.right})
          expansion_.lower(full, bar[child], node.centre - tree.nodes[child].centre);
      }
    };
    for (int i = 0; i < int(tree.nodes.size()); ++i)
      if (tree.nodes[i].count > kBranch) compute(i);
    const std::vector<int> branches = tree.branches(kBranch);
    job_.threads.run(branches.size(), [&](Index b) {
      for (int i = branches[b]; i < tree.nodes[branches[b]].end; ++i) compute(i);
    });
    for (Index j = 0; j < Index(shares.size()); ++j)
      add_share(gradient, vertex_of(j), j, shares[j]);
  }

 private:
  static constexpr Index kBranch = 512;  // segments in a thread's task
  static constexpr double kReach = 6;    // in core radii; the tree sum scales it to the tolerance

  struct Slot {
    Index vertex, segment;
    bool real;  // or it starts a joining segment
  };

  struct Line {
    Triple start, along;
    double strength;
  };

  Index vertex_of(Index segment) const { return segment + segment / job_.segments; }

  Line line(const Arguments<const T>& in, Index j) const {
    const Triple start = row(in.vertices, vertex_of(j), scale_);
    return {start, row(in.vertices, vertex_of(j) + 1, scale_) - start,
            kQuarterOverPi * scale_ * in.circulation[j]};
  }

  // A segment's moments are polynomials along it, which the Gauss rule integrates exactly.
  void deposit(Expansion::Full& full, const Triple& centre, Index j,
               const Arguments<const T>* tangent) const {
    const Line s = line(primal_, j), d = tangent ? line(*tangent, j) : Line{};
    Expansion::Scalars m, dm;
    for (const auto& [at, share] : rule_) {
      expansion_.monomials(centre - s.start - at * s.along, m);
      if (tangent) {
        expansion_.change(m, -1 * d.start - at * d.along, dm);
        expansion_.deposit(full, m, share * (d.strength * s.along + s.strength * d.along));
      }
      expansion_.deposit(full, tangent ? dm : m, share * s.strength * s.along);
    }
  }

  Share<T> withdraw(const Expansion::Full& bar, const Triple& centre, Index j) const {
    const Line s = line(primal_, j);
    Line sum{};
    Expansion::Scalars m;
    for (const auto& [at, share] : rule_) {
      expansion_.monomials(centre - s.start - at * s.along, m);
      const Triple vortex = share * expansion_.evaluate(bar, m);
      const Triple position = expansion_.gradient(bar, m, -share * s.strength * s.along);
      sum.start = sum.start + position;
      sum.along = sum.along + at * position + s.strength * vortex;
      sum.strength += dot(vortex, s.along);
    }
    Share<T> out{};
    add_to_row(out.start, 0, scale_ * (sum.start - sum.along));
    add_to_row(out.end, 0, scale_ * sum.along);
    out.circulation = T(kQuarterOverPi * scale_ * sum.strength);
    return out;
  }

  const Job<T>& job_;
  const Arguments<const T> primal_;
  const double scale_;
  const Expansion& expansion_;
  const std::vector<std::array<double, 2>> rule_;
  std::vector<Slot> slots_;
  std::vector<std::array<Index, 2>> links_;  // each leaf's first segment in the chain, and count
};

}  // namespace jaxwake
