#pragma once

#include <talweg/monotone.hpp>

namespace talweg::detail {

/// The last pairs s ∈ T(y) of a monotone operator.
class ValueBundle {
 public:
  struct Mean {
    Vector value;
    Vector terms;  ///< the same mean of the values' magnitudes
  };

  explicit ValueBundle(Index n);

  [[nodiscard]] Index memory() const { return memory_; }

  /// A full bundle forgets its oldest pair.
  void add(const ProximalPoint& point);
  /// The shortest convex combination of the values within the radius of x, or else of the nearest.
  [[nodiscard]] Mean shortest_mean(const Vector& x, double radius) const;
  /// Projects x on the pairs' half-spaces, by way of a sum of them, which holds the zeros however
  /// roughly it is computed.
  [[nodiscard]] Vector project(const Vector& x) const;

 private:
  Index memory_;
  Index added_ = 0;
  Matrix points_, values_;
  Matrix products_;  // of the values with each other
};

}  // namespace talweg::detail
