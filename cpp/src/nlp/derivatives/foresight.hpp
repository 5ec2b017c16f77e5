#pragma once

#include "support/monitor.hpp"

namespace talweg::detail {

/// Announces the samples of difference quotients to `DifferenceOptions::foresee`, in batches.
class Prefetch {
 public:
  Prefetch(const DifferenceOptions& options, const Monitor& monitor)
      : foresee_(options.foresee), monitor_(monitor) {}

  /// Call it before each of `count` quotients. `list(k, samples)` adds those that the k-th is sure
  /// to take.
  template <class List>
  void before(Index quotient, Index count, const List& list) const {
    if (!foresee_ || quotient % batch != 0) return;
    // Whatever is evaluated ahead must fit in the limit, even if every quotient needs its retries.
    const Index size =
        std::min({batch, count - quotient, monitor_.evaluations_left() / max_samples});
    std::vector<Vector> samples;
    for (Index k = quotient; k < quotient + size; ++k) list(k, samples);
    if (samples.size() < 2) return;
    RowMatrix points(std::ssize(samples), samples.front().size());
    for (Index i = 0; i < points.rows(); ++i) points.row(i) = samples[i];
    foresee_(points);
  }

 private:
  static constexpr Index batch = 256;
  static constexpr Index max_samples = 6;

  const std::function<void(const RowMatrix&)>& foresee_;
  const Monitor& monitor_;
};

}  // namespace talweg::detail
