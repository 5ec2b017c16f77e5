/// A BFGS update makes Bs = y, but undoes that for the earlier pairs unless the steps are
/// conjugate, as exact line searches would make them. So this takes from each pair (s, y) the
/// multiples of the earlier pairs that make it conjugate to them. On a quadratic B then keeps all
/// the secant equations, and n steps of any length give the Hessian.
///
/// Elsewhere the pairs disagree about the Hessian, which shows as sᵢᵀyⱼ ≠ sⱼᵀyᵢ. A pair that
/// disagrees with the new one is dropped, with all older ones.
///
/// The idea is from Vlček and Lukšan, A conjugate directions approach to improve the limited-memory
/// BFGS method (2012).
#pragma once

#include <cstdint>
#include <talweg/types.hpp>

namespace talweg::detail {

class ConjugatePairs {
 public:
  /// How well a pair agrees with the earlier ones.
  enum class Agreement : std::uint8_t { none, fair, exact };

  explicit ConjugatePairs(Index n)
      : s_(n, memory), y_(n, memory), curvatures_(decltype(curvatures_)::Zero()) {}

  void clear() { count_ = 0; }
  /// Corrects the pair, unless the agreement is `none`, and stores it if sᵀy > 0.
  Agreement conjugate(Vector& s, Vector& y);

 private:
  static constexpr Index memory = 20;

  Matrix s_, y_;                                // a ring of columns
  Eigen::Array<double, memory, 1> curvatures_;  // sᵀy of each
  Index newest_ = 0;
  Index count_ = 0;
};

}  // namespace talweg::detail
