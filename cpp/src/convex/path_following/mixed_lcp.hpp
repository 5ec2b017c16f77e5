#pragma once

#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// A point, or a step. The slacks s belong to the last entries of w.
struct Pair {
  Vector w, s;

  [[nodiscard]] auto x() const { return w.tail(s.size()); }
  [[nodiscard]] auto products() const { return x().cwiseProduct(s); }
  /// This plus `length` times a step.
  [[nodiscard]] Pair plus(double length, const Pair& step) const {
    return {w + length * step.w, s + length * step.s};
  }
};

/// The monotone mixed linear complementarity problem
///
///     (0, s) = Mw + q,   xs = 0,   x ≥ 0,   s ≥ 0,
///
/// where w is some free variables and then x, and wᵀMw ≥ 0 for every w.
class MixedLcp {
 public:
  virtual ~MixedLcp() = default;

  [[nodiscard]] virtual const Vector& q() const = 0;
  [[nodiscard]] virtual Vector times_M(const Vector& w) const = 0;
  /// Factors M plus a positive diagonal. False on a numerical failure.
  virtual bool factor(const Vector& diagonal) = 0;
  /// v ← (M + diagonal)⁻¹v.
  virtual void solve(Vector& v) = 0;
};

/// The user's problem as a scaled `MixedLcp`, which can offer its points and rays unscaled.
class UserLcp : public MixedLcp {
 public:
  /// A point whose products xs are all equal, from which to embed the problem.
  [[nodiscard]] virtual Pair central_point() const = 0;
  /// Whether wᵀMw is always 0, as it is for an LP.
  [[nodiscard]] virtual bool is_skew() const = 0;

  virtual QpAssessment offer(const Pair& point, QpTermination& termination) const = 0;
  /// True if w is a certificate that there is no solution.
  virtual bool offer_ray(const Vector& w, QpTermination& termination) const = 0;
};

}  // namespace talweg::detail
