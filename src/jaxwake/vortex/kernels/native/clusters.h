// A binary tree of clusters of points or segments.
#pragma once

#include "expansion.h"

namespace jaxwake {

struct Item {
  // The position, half the length, and the core's reach. Splitting on the last two as well keeps
  // a long or thick segment from making its neighbours' clusters large.
  std::array<double, 5> key;
  Index index;
};

struct Cluster {
  Index first, count;  // in the sorted items
  int right, end;      // the left child follows it; its descendants stop before `end`
  Triple centre;
  double radius, reach;

  bool leaf() const { return right == 0; }
};

class Clusters {
 public:
  std::vector<Item> items;
  std::vector<Cluster> nodes;

  // Sorts `items` into leaves of at most `leaf` items, each starting at a multiple of `grain`.
  // extent(item, centre) is the distance to the item's farthest part.
  template <class Extent>
  void build(Index leaf, Index grain, Extent extent) {
    split(0, items.size(), leaf, grain, 0, extent);
  }

  // The largest clusters of at most `size` items. Between them they hold every item.
  std::vector<int> branches(Index size) const {
    std::vector<int> found;
    for (int i = 0; i < int(nodes.size());) {
      const bool small = nodes[i].count <= size || nodes[i].leaf();
      if (small) found.push_back(i);
      i = small ? nodes[i].end : i + 1;
    }
    return found;
  }

 private:
  template <class Extent>
  void split(Index first, Index count, Index leaf, Index grain, int depth, Extent extent) {
    const auto begin = items.begin() + first, end = begin + count;
    auto low = begin->key, high = low;
    for (auto item = begin; item != end; ++item)
      for (int c = 0; c < 5; ++c) {
        low[c] = std::min(low[c], item->key[c]);
        high[c] = std::max(high[c], item->key[c]);
      }
    Cluster node{first, count, 0, 0, {}, 0, high[4]};
    for (int c = 0; c < 3; ++c) node.centre[c] = (low[c] + high[c]) / 2;
    for (auto item = begin; item != end; ++item)
      node.radius = std::max(node.radius, extent(*item, node.centre));
    const size_t self = nodes.size();
    nodes.push_back(node);

    if (count > leaf) {
      int axis = 0;
      for (int c = 1; c < 5; ++c)
        if (high[c] - low[c] > high[axis] - low[axis]) axis = c;
      // Halving the box sets outliers apart. Halving the count bounds the depth when that fails.
      const double middle = (low[axis] + high[axis]) / 2;
      Index left =
          std::partition(begin, end, [&](const Item& a) { return a.key[axis] < middle; }) - begin;
      const Index below = left;
      if (left == 0 || depth > 48) left = count / 2;
      left = std::clamp((left + grain / 2) / grain, Index(1), (count - 1) / grain) * grain;
      const auto before = [&](const Item& a, const Item& b) { return a.key[axis] < b.key[axis]; };
      if (left < below) std::nth_element(begin, begin + left, begin + below, before);
      if (left > below) std::nth_element(begin + below, begin + left, end, before);
      split(first, left, leaf, grain, depth + 1, extent);
      nodes[self].right = int(nodes.size());
      split(first + left, count - left, leaf, grain, depth + 1, extent);
    }
    nodes[self].end = int(nodes.size());
  }
};

}  // namespace jaxwake
