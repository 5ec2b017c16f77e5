#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// Tells whether a measure of progress is still falling.
class LowestSoFar {
 public:
  /// A value counts as lower only below this share of the last that did.
  explicit LowestSoFar(double share) : share_(share) {}

  bool falls_to(double value) {
    const bool is_lower = value < share_ * lowest_;
    if (is_lower) lowest_ = value;
    return is_lower;
  }
  void forget() { lowest_ = infinity; }

 private:
  double share_;
  double lowest_ = infinity;
};

}  // namespace talweg::detail
