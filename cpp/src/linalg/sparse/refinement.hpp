#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

/// Iterative refinement: solves Kx = b with the factors of a matrix near K.
class Refinement {
 public:
  /// `solve(v)` applies the factors in place, and `subtract_product(x, v)` sets v ← v − Kx. Returns
  /// the error maxᵢ |b − Kx|ᵢ/allowedᵢ, once that is at most 1 or has stopped falling. With
  /// `allowed` empty it solves once, and returns 0.
  template <class Solve, class SubtractProduct>
  double run(const Solve& solve, const SubtractProduct& subtract_product, const Vector& b,
             const Vector& allowed, Vector& x) {
    const auto error_at = [&](const Vector& point) {
      residual_ = b;
      subtract_product(point, residual_);
      return all_finite(residual_) ? max_norm(residual_.cwiseQuotient(allowed)) : infinity;
    };
    x = b;
    solve(x);
    if (allowed.size() == 0) return 0;
    double error = error_at(x);
    for (int i = 0; i < max_steps && error > 1; ++i) {
      solve(residual_);
      candidate_ = x + residual_;
      const double before = error;
      const double after = error_at(candidate_);
      if (after < before) {
        x.swap(candidate_);
        error = after;
      }
      if (!(min_gain * after < before)) break;
    }
    return error;
  }

 private:
  static constexpr int max_steps = 8;
  // A step that divides the error by less than this is the last.
  static constexpr double min_gain = 3;

  Vector residual_, candidate_;
};

}  // namespace talweg::detail
