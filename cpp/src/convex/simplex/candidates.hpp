#pragma once

#include <algorithm>
#include <cassert>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The variables that have a positive score. The scores lie side by side, so that the search for
/// the best runs at the speed of vector instructions, and a change costs less than in a heap.
class Candidates {
 public:
  explicit Candidates(int size) : places_(size, -1), variables_(size), scores_(size) {}

  [[nodiscard]] bool empty() const { return count_ == 0; }
  [[nodiscard]] int size() const { return count_; }
  void clear() {
    while (count_ > 0) places_[variables_[--count_]] = -1;
  }

  void set(int j, double score) {
    int& place = places_[j];
    if (score > 0) {
      if (place < 0) variables_[place = count_++] = j;
      scores_[place] = score;
    } else if (place >= 0) {
      --count_;
      scores_[place] = scores_[count_];
      variables_[place] = variables_[count_];
      places_[variables_[count_]] = place;
      place = -1;
    }
  }

  [[nodiscard]] int best() const {
    assert(!empty());
    constexpr int block = 128;
    int best_block = 0;
    double most = 0;
    for (int first = 0; first < count_; first += block) {
      const double score = scores_.segment(first, std::min(block, count_ - first)).maxCoeff();
      if (score > most) best_block = first;
      most = std::max(most, score);
    }
    return variables_[std::find(scores_.begin() + best_block, scores_.end(), most) -
                      scores_.begin()];
  }

 private:
  std::vector<int> places_;  // of each variable, or −1
  std::vector<int> variables_;
  Vector scores_;
  int count_ = 0;
};

}  // namespace talweg::detail
