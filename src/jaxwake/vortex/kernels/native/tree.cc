// The tree sum: a fast multipole method for distant clusters, and the pair kernels for the rest.
//
// The expansions know nothing of cores, and a core reaches far along its segment's axis, so no
// simple bound gives the error. Instead the sum is first tried at a sample of the points against
// the direct sum, and made stricter until it passes. That depends on the primal arguments alone,
// so the tangent and the adjoint differentiate the same approximation, with its clusters held
// fixed, and are each other's exact transposes.
#include "sources.h"

namespace jaxwake {
namespace {

constexpr Index kFewest = 1000;  // points or segments with which a tree can pay
// Whatever the wake, each point and each segment costs a tree as much as so many blocks of pairs.
constexpr double kOverhead = 200;
constexpr double kDearest = 0.75;  // the estimated cost, as a share of the direct sum's, that pays
constexpr Index kBranch = 512;     // points in a thread's task
constexpr Index kPointLeaf = 32, kSegmentLeaf = 24;
constexpr double kWidest = 0.9;   // the sum of two distant clusters' radii, over their distance
constexpr double kAllowance = 2;  // for one pair of clusters' error bound, in tolerances
constexpr double kMargin = 0.6;   // of the tolerance, since a sample only estimates the error
constexpr int kAttempts = 6;

int order_for(double tolerance) {
  return std::clamp(int(std::lround(2.4 - 1.2 * std::log10(tolerance))), 3, Expansion::kHighest);
}

template <class T>
bool all_finite(const T* numbers, Index count) {
  return std::all_of(numbers, numbers + count, [](T x) { return std::isfinite(x); });
}

template <class T>
class TreeSum {
 public:
  TreeSum(const Job<T>& job, const Sum<T>& sum)
      : job_(job),
        sum_(sum),
        scale_(length_scale(sum.primal.vertices, job.filaments, job.segments)),
        expansion_(order_for(job.tolerance)),
        sources_(job, sum.primal, scale_, expansion_) {
    job.threads.run(
        2, [&](Index side) { side == 0 ? sources_.build(kSegmentLeaf) : build_targets(); });
    chain_ = sources_.chain(sum.primal);
    moments_ = sources_.moments(nullptr);
  }

  // Chooses how strict to be. Returns false if the direct sum would be faster.
  bool calibrate() {
    const std::vector<Index> sample = choose_sample();
    const std::vector<T> exact = sum_directly(sample);
    double squares = 0;
    for (T v : exact) squares += double(v) * v;
    const double allowed = job_.tolerance * std::sqrt(squares / sample.size());
    allowance_ = kAllowance * allowed;
    reach_ = std::pow(1e-3 / job_.tolerance, 0.25);
    for (int attempt = 0; attempt < kAttempts && allowed > 0; ++attempt) {
      const Trial trial = try_at(sample, exact);
      if (trial.cost > kDearest) break;
      const double excess = trial.error / (kMargin * allowed);
      if (excess <= 1) return true;
      // Either the cores or the expansions may be at fault.
      reach_ *= std::clamp(std::cbrt(1.3 * excess), 1.0, 3.0);
      allowance_ /= std::min(1.3 * excess, 30.0);
    }
    return false;
  }

  void forward(const Arguments<const T>* tangent, T* result) const {
    const auto chain = tangent ? sources_.chain(*tangent) : typename Sources<T>::Chain{};
    const Coefficients moved = tangent ? sources_.moments(tangent) : Coefficients{};
    const std::vector<T> dx = tangent ? sorted(tangent->points) : std::vector<T>{};
    const Arguments<const T> change = chain.with(dx.data());
    job_.threads.run(branches_.size(), [&](Index b) {
      const int top = branches_[b];
      const Lists lists = traverse(top, nullptr);
      std::vector<T> out(3 * targets_.nodes[top].count);
      Task<T> task = near_task(top, lists, job_.mode, out.data());
      task.sum.tangents = &change;
      job_.kernel.run(task);

      const Index first = task.first_point;
      Expansion::Scalars m, dm;
      far_field(top, lists, tangent ? moved : moments_, nullptr,
                [&](Index i, const Triple& x, const auto& field) {
                  expansion_.monomials(x, m);
                  add_to_row(out.data(), i - first, expansion_.evaluate(field, m));
                });
      if (tangent)
        far_field(top, lists, moments_, nullptr, [&](Index i, const Triple& x, const auto& field) {
          expansion_.monomials(x, m);
          expansion_.change(m, row(dx.data(), i, scale_), dm);
          add_to_row(out.data(), i - first, expansion_.evaluate(field, dm));
        });
      unsort(out, first, result);
    });
  }

  void backward() const {
    const std::vector<T> cotangent = sorted(sum_.cotangent);
    Coefficients moments_bar(expansion_, 0, int(sources_.tree.nodes.size()));
    clear_sources(sum_.gradient, job_.filaments, job_.segments);
    // Branches share sources, so each keeps its own part of their gradient. The parts are added in
    // a fixed order, a few at a time to bound the memory.
    const Index wave = 8 * job_.threads.count, count = branches_.size();
    for (Index first = 0; first < count; first += wave) {
      std::vector<Part> parts(std::min(wave, count - first));
      job_.threads.run(parts.size(),
                       [&](Index b) { parts[b] = pull_back(branches_[first + b], cotangent); });
      for (const Part& part : parts) {
        for (const Visit& visit : part.spans)
          sources_.add_shares(sum_.gradient, visit.span, &part.shares[visit.share]);
        for (int slot = 0; slot < int(part.clusters.size()); ++slot)
          for (int a = 0; a < expansion_.folded_size(); ++a)
            moments_bar[part.clusters[slot]][a].add(1, part.moments[slot][a]);
      }
    }
    sources_.add_gradient(sum_.gradient, moments_bar);
  }

 private:
  struct Link {
    int source, target;
    bool operator<(const Link& other) const {
      return source != other.source ? source < other.source : target < other.target;
    }
  };

  // The pairs of clusters that act through the pair kernels and through expansions, by source.
  struct Lists {
    std::vector<Link> near, far;
  };

  struct Trial {
    double error, cost;  // RMS; as a share of the direct sum's
  };

  // One branch's contribution to the sources' gradient.
  struct Part {
    std::vector<Visit> spans;
    std::vector<Share<T>> shares;
    std::vector<int> clusters;
    Coefficients moments;
  };

  using Sample = std::vector<Index>;  // of the sorted points, in rising order

  void build_targets() {
    for (Index i = 0; i < job_.points; ++i) {
      const Triple x = row(sum_.primal.points, i, scale_);
      targets_.items.push_back({{x[0], x[1], x[2], 0, 0}, i});
    }
    targets_.build(std::max<Index>(kPointLeaf, job_.kernel.block), job_.kernel.block,
                   [](const Item& item, const Triple& centre) {
                     return norm(row(item.key.data(), 0) - centre);
                   });
    branches_ = targets_.branches(kBranch);
    points_ = sorted(sum_.primal.points);
  }

  std::vector<T> sorted(const T* rows) const {
    std::vector<T> out;
    for (const Item& item : targets_.items)
      out.insert(out.end(), rows + 3 * item.index, rows + 3 * item.index + 3);
    return out;
  }

  void unsort(const std::vector<T>& rows, Index first, T* out) const {
    for (Index i = 0; i < Index(rows.size()) / 3; ++i)
      std::copy_n(&rows[3 * i], 3, out + 3 * targets_.items[first + i].index);
  }

  // One point from each of equal parts of the sorted points, and so from every region.
  Sample choose_sample() const {
    const Index count = std::clamp<Index>(job_.points / 2048 * 32, 64, 192);
    Sample sample;
    for (Index k = 0; k < count; ++k)
      sample.push_back(k * job_.points / count +
                       Index(std::fmod(0.618034 * k, 1) * (job_.points / count)));
    return sample;
  }

  std::vector<T> sum_directly(const Sample& sample) const {
    std::vector<T> points, velocity(3 * sample.size());
    for (Index i : sample) points.insert(points.end(), &points_[3 * i], &points_[3 * i] + 3);
    T* const out = velocity.data();
    Sum<T> sum{sum_.primal, nullptr, &out, nullptr, {}};
    sum.primal.points = points.data();
    direct_sum(Job<T>{Mode::value,
                      job_.shape,
                      0,
                      Index(sample.size()),
                      job_.filaments,
                      job_.segments,
                      1,
                      {sum},
                      job_.threads,
                      job_.kernel});
    return velocity;
  }

  static Index position(const Sample& sample, Index point) {
    return std::lower_bound(sample.begin(), sample.end(), point) - sample.begin();
  }

  static bool wanted(const Cluster& node, const Sample* sample) {
    return !sample || position(*sample, node.first) < position(*sample, node.first + node.count);
  }

  Trial try_at(const Sample& sample, const std::vector<T>& exact) const {
    std::vector<Trial> trials(branches_.size());
    // What one conversion costs, in pairs of a point and a segment.
    const double conversion = 0.008 * std::pow(expansion_.order() + 2, 4) * job_.kernel.block / 4;
    job_.threads.run(branches_.size(), [&](Index b) {
      const int top = branches_[b];
      if (!wanted(targets_.nodes[top], &sample)) return;
      const Lists lists = traverse(top, &sample);
      std::vector<T> near(3 * targets_.nodes[top].count);
      const Task<T> task = near_task(top, lists, Mode::value, near.data(), &sample);
      job_.kernel.run(task);
      Expansion::Scalars m;
      far_field(top, lists, moments_, &sample, [&](Index i, const Triple& x, const auto& field) {
        const Index k = position(sample, i);
        if (k == Index(sample.size()) || sample[k] != i) return;
        expansion_.monomials(x, m);
        const Triple error = row(near.data(), i - task.first_point) +
                             expansion_.evaluate(field, m) - row(exact.data(), k);
        trials[b].error += dot(error, error);
      });
      const auto sampled = [&](const Cluster& node) {
        return double(position(sample, node.first + node.count) - position(sample, node.first));
      };
      for (const Link& link : lists.near)
        trials[b].cost += sampled(targets_.nodes[link.target]) * sources_.links(link.source);
      for (const Link& link : lists.far) {
        const Cluster& node = targets_.nodes[link.target];
        trials[b].cost += sampled(node) * conversion / node.count;
      }
    });
    Trial total{0, 0};
    for (const Trial& trial : trials) total.error += trial.error, total.cost += trial.cost;
    return {std::sqrt(total.error / sample.size()),
            total.cost / sample.size() / (job_.filaments * job_.segments)};
  }

  bool distant(const Cluster& target, int s) const {
    const Cluster& source = sources_.tree.nodes[s];
    const double distance = norm(target.centre - source.centre),
                 size = target.radius + source.radius;
    if (size >= kWidest * distance || distance < reach_ * source.reach) return false;
    double bound = sources_.weight[s] / (distance * distance);
    for (int k = 0; k < expansion_.order(); ++k) bound *= size / distance;
    return bound < allowance_;
  }

  // With a `sample`, only the clusters that hold one of its points.
  Lists traverse(int top, const Sample* sample) const {
    Lists lists;
    for (std::vector<Link> stack{{0, top}}; !stack.empty();) {
      const Link link = stack.back();
      stack.pop_back();
      const Cluster &target = targets_.nodes[link.target],
                    &source = sources_.tree.nodes[link.source];
      if (distant(target, link.source)) {
        lists.far.push_back(link);
      } else if (target.leaf() && source.leaf()) {
        lists.near.push_back(link);
      } else if (target.leaf() || (!source.leaf() && source.radius > target.radius)) {
        for (int child : {source.right, link.source + 1}) stack.push_back({child, link.target});
      } else {
        for (int child : {target.right, link.target + 1})
          if (wanted(targets_.nodes[child], sample)) stack.push_back({link.source, child});
      }
    }
    std::sort(lists.near.begin(), lists.near.end());
    std::sort(lists.far.begin(), lists.far.end());
    return lists;
  }

  Task<T> near_task(int top, const Lists& lists, Mode mode, T* out,
                    const Sample* sample = nullptr) const {
    const Cluster& branch = targets_.nodes[top];
    const Sum<T> sum{chain_.with(points_.data()), nullptr, nullptr, nullptr, {}};
    Task<T> task{mode, job_.shape, scale_, sum, branch.first, branch.count, 1, {}, {out}, nullptr};
    const Index block = job_.kernel.block;
    Index share = 0;
    for (auto begin = lists.near.begin(), end = begin; begin != lists.near.end(); begin = end) {
      while (end != lists.near.end() && end->source == begin->source) ++end;
      sources_.for_each_span_of(begin->source, [&](Span span) {
        for (auto link = begin; link != end; ++link) {
          const Cluster& leaf = targets_.nodes[link->target];
          const Index first = (leaf.first - branch.first) / block,
                      blocks = divide_up(leaf.count, block);
          if (!sample) task.visits.push_back({span, first, blocks, share});
          for (Index b = 0; sample && b < blocks; ++b)
            if (position(*sample, leaf.first + b * block) <
                position(*sample, leaf.first + (b + 1) * block))
              task.visits.push_back({span, first + b, 1, share});
        }
        share += span.count;
      });
    }
    return task;
  }

  // Calls use(link, derivatives of 1/r, member of their batch) for each distant pair.
  template <class Use>
  void for_each_far(const Lists& lists, Use use) const {
    Expansion::Derivatives derivatives;
    for (size_t first = 0; first < lists.far.size(); first += Expansion::kBatch) {
      const int count = int(std::min<size_t>(Expansion::kBatch, lists.far.size() - first));
      Triple separation[Expansion::kBatch];
      for (int i = 0; i < Expansion::kBatch; ++i) {
        const Link& link = lists.far[first + std::min(i, count - 1)];
        separation[i] =
            targets_.nodes[link.target].centre - sources_.tree.nodes[link.source].centre;
      }
      expansion_.differentiate(separation, derivatives);
      for (int i = 0; i < count; ++i) use(lists.far[first + i], derivatives, i);
    }
  }

  // Calls use(point, its offset from its leaf's centre, the distant velocity's expansion there).
  template <class Use>
  void far_field(int top, const Lists& lists, const Coefficients& moments, const Sample* sample,
                 Use use) const {
    const int end = targets_.nodes[top].end;
    Coefficients local(expansion_, top, end);
    for_each_far(lists, [&](const Link& link, const auto& derivatives, int i) {
      expansion_.convert(local[link.target], moments[link.source], derivatives, i);
    });
    for (int t = top; t < end; ++t) {
      const Cluster& node = targets_.nodes[t];
      if (!wanted(node, sample)) continue;
      const Expansion::Full full = expansion_.unfold(local[t]);
      if (node.leaf()) {
        const Expansion::Full field = expansion_.curl(full);
        for (Index i = node.first; i < node.first + node.count; ++i)
          use(i, row(points_.data(), i, scale_) - node.centre, field);
      } else {
        for (int child : {t + 1, node.right})
          expansion_.lower(full, local[child], targets_.nodes[child].centre - node.centre);
      }
    }
  }

  // The transpose of the second half of `far_field`.
  Coefficients local_cotangents(int top, const std::vector<T>& cotangent) const {
    const int end = targets_.nodes[top].end;
    Coefficients local(expansion_, top, end);
    Expansion::Scalars m;
    for (int t = end - 1; t >= top; --t) {
      const Cluster& node = targets_.nodes[t];
      Expansion::Full full = expansion_.zeros();
      if (node.leaf()) {
        Expansion::Full field = expansion_.zeros();
        for (Index i = node.first; i < node.first + node.count; ++i) {
          expansion_.monomials(row(points_.data(), i, scale_) - node.centre, m);
          expansion_.deposit(field, m, row(cotangent.data(), i));
        }
        expansion_.add_curl_transposed(full, field);
      } else {
        for (int child : {t + 1, node.right})
          expansion_.lift(full, local[child], targets_.nodes[child].centre - node.centre);
      }
      expansion_.fold(std::move(full), local[t]);
    }
    return local;
  }

  // Writes the gradient of a branch's points, and returns its part of the sources'.
  Part pull_back(int top, const std::vector<T>& cotangent) const {
    const Lists lists = traverse(top, nullptr);
    std::vector<T> out(3 * targets_.nodes[top].count);
    Task<T> task = near_task(top, lists, Mode::adjoint, out.data());
    Part part;
    for (const Visit& visit : task.visits)
      if (part.spans.empty() || part.spans.back().share != visit.share) part.spans.push_back(visit);
    if (!part.spans.empty())
      part.shares.resize(part.spans.back().share + part.spans.back().span.count);
    task.sum.cotangent = cotangent.data();
    task.shares = part.shares.data();
    job_.kernel.run(task);

    Expansion::Scalars m;
    far_field(top, lists, moments_, nullptr, [&](Index i, const Triple& x, const auto& field) {
      expansion_.monomials(x, m);
      add_to_row(out.data(), i - task.first_point,
                 scale_ * expansion_.gradient(field, m, row(cotangent.data(), i)));
    });
    unsort(out, task.first_point, sum_.gradient.points);

    const Coefficients local = local_cotangents(top, cotangent);
    for (const Link& link : lists.far)
      if (part.clusters.empty() || part.clusters.back() != link.source)
        part.clusters.push_back(link.source);
    part.moments = Coefficients(expansion_, 0, int(part.clusters.size()));
    int slot = 0;
    for_each_far(lists, [&](const Link& link, const auto& derivatives, int i) {
      if (part.clusters[slot] != link.source) ++slot;
      expansion_.convert(part.moments[slot], local[link.target], derivatives, i);
    });
    return part;
  }

  const Job<T>& job_;
  const Sum<T>& sum_;
  const T scale_;
  const Expansion expansion_;
  Sources<T> sources_;
  typename Sources<T>::Chain chain_;
  Coefficients moments_;
  Clusters targets_;
  std::vector<int> branches_;
  std::vector<T> points_;  // sorted
  double allowance_ = 0, reach_ = 0;
};

}  // namespace

template <class T>
bool tree_sum(const Job<T>& job, const Sum<T>& sum) {
  const Index segments = job.filaments * job.segments;
  const double overhead = kOverhead * job.kernel.block * (job.points + segments);
  if (std::min(job.points, segments) < kFewest || double(job.points) * segments < overhead)
    return false;
  // Sorting needs numbers that compare; the direct sum passes a NaN on.
  const auto& in = sum.primal;
  if (!all_finite(in.points, 3 * job.points) ||
      !all_finite(in.vertices, 3 * (segments + job.filaments)) ||
      !all_finite(in.circulation, segments) || !all_finite(in.radius, segments))
    return false;

  TreeSum<T> tree(job, sum);
  if (!tree.calibrate()) return false;
  if (job.mode == Mode::adjoint) {
    tree.backward();
  } else {
    for (Index k = 0; k < job.directions; ++k)
      tree.forward(job.mode == Mode::tangent ? sum.tangents + k : nullptr, sum.velocities[k]);
  }
  return true;
}

template bool tree_sum(const Job<float>&, const Sum<float>&);
template bool tree_sum(const Job<double>&, const Sum<double>&);

}  // namespace jaxwake
