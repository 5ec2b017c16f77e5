/// L-BFGS: the inverse BFGS matrix W of the latest pairs (s, y), applied by the two-loop recursion
/// in O(memory·n) time and storage.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 6.6, with W⁰ = (sᵀy/yᵀy)·I from the latest pair.
#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

class LimitedBfgs {
 public:
  LimitedBfgs(Index n, Index memory);

  [[nodiscard]] Index size() const { return size_; }
  void clear() { size_ = oldest_ = without_products_ = 0; }
  /// Needs sᵀy > 0. When the memory is full, the oldest pair goes.
  template <class Step, class Change>
  void update(const Step& s, const Change& y, double sy, double yy) {
    const Index i = make_room(sy, yy);
    pairs_.col(2 * i) = s;
    pairs_.col(2 * i + 1) = y;
  }

  /// v ← Wv.
  void multiply(Vector& v);
  /// The same for the W of the pairs restricted to the variables where `free` is 1, not 0. Pairs
  /// that show no curvature there are left out. False if none is left.
  bool multiply_within(const Vector& free, Vector& v);

  /// Moves the pairs out, as the columns s, y, s, y, … from the oldest on.
  Matrix release();

 private:
  Index make_room(double sy, double yy);
  void multiply_in_two_sweeps(Vector& v);

  /// The place of the pair that is `age` after the oldest.
  [[nodiscard]] Index slot(Index age) const {
    return oldest_ + age - (oldest_ + age < memory_ ? 0 : memory_);
  }
  [[nodiscard]] auto s(Index slot) const { return pairs_.col(2 * slot); }
  [[nodiscard]] auto y(Index slot) const { return pairs_.col(2 * slot + 1); }

  Index memory_;
  Index size_ = 0;
  Index oldest_ = 0;
  Matrix pairs_;
  double first_scale_ = 1;  // of W⁰
  // For each slot:
  Vector inverse_sy_, restricted_inverse_sy_, alpha_;
  Matrix products_;             // of every s and y with the slot's y
  Index without_products_ = 0;  // how many of the latest pairs lack them
};

}  // namespace talweg::detail
