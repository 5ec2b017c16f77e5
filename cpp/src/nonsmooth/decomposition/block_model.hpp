#pragma once

#include <list>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The cutting-plane model of one block: the highest of some affine functions.
class BlockModel {
 public:
  struct Cut {
    double intercept;
    Vector slope;
    Vector solution;  ///< that the cut comes from
  };

  explicit BlockModel(Index memory) : memory_(memory) {}

  /// A full model forgets the cut that was idle longest.
  void add(Cut cut) {
    std::erase_if(cuts_, [&](const Cut& old) {
      return old.intercept <= cut.intercept && old.slope == cut.slope;
    });
    cuts_.push_front(std::move(cut));
    if (std::ssize(cuts_) > memory_) cuts_.pop_back();
  }

  const Cut& highest_at(const VectorView& x) {
    auto best = cuts_.begin();
    double height = -infinity;
    for (auto cut = cuts_.begin(); cut != cuts_.end(); ++cut) {
      const double found = cut->intercept + cut->slope.dot(x);
      if (found > height) best = cut;
      height = std::max(height, found);
    }
    cuts_.splice(cuts_.begin(), cuts_, best);
    return cuts_.front();
  }

 private:
  Index memory_;
  std::list<Cut> cuts_;  // from the last used on
};

}  // namespace talweg::detail
