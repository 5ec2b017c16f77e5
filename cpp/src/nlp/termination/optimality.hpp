/// The first-order termination test of a smooth problem: a pure function of a point, its
/// multipliers, and a record of scales and errors. With the lengths ℓ, the objective's scale φ and
/// the tolerance τ:
///
///     feasibility       violationᵢ − 4ηᵢ        ≤  τ/10·‖∇cᵢ∘min(ℓ, 1)‖₂
///     complementarity   |λᵢ|·(slackᵢ − 4ηᵢ)     ≤  τ/10·φ + 4η₀,   and the same for z
///     stationarity      |∇f + Jᵀλ + z|ⱼ − eⱼ    ≤  τ·(tⱼ + φ/ℓⱼ)
///
/// η is the noise in a value, e the error of the derivatives, and tⱼ the size of the terms of the
/// j-th sum. x and f enter through η alone, so an origin or an offset excuses its rounding and
/// nothing more.
#pragma once

#include <talweg/result.hpp>

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// Violations and gaps change f to first order, so they get this fraction of the tolerance.
inline constexpr double constraint_fraction = 0.1;

/// A tighter tolerance asks for more than double precision can give.
inline constexpr double finest_tolerance = 1e-13;

/// Within this, an iterate counts as near the constraints, or near a solution.
inline constexpr double loose_tolerance = 2e-5;

/// What the residuals are measured against.
struct Criteria {
  Vector lengths;              ///< ℓ
  double objective_scale = 0;  ///< φ
  Vector gradient_errors;      ///< e; empty if there is only rounding
  /// For feasibility: the lengths, but no more than 1 in the user's units. Empty if the same.
  Vector short_lengths;
  double tolerance = 0;  ///< τ

  /// √τ: a relative change in x of this size changes f by about τφ near a minimum.
  [[nodiscard]] double resolution() const { return std::sqrt(tolerance); }
  [[nodiscard]] double row_scale(const Point& point, Index row) const {
    return point.scaled_2_norm(1 + row, short_lengths.size() > 0 ? short_lengths : lengths);
  }
  [[nodiscard]] double gradient_error(Index j) const {
    return gradient_errors.size() > 0 ? gradient_errors[j] : 0;
  }
};

struct Assessment {
  Vector multipliers;        ///< λ
  Vector bound_multipliers;  ///< z
  Vector residual;           ///< ∇f + Jᵀλ + z
  Vector terms;              ///< |∇f| + |J|ᵀ|λ|
  Kkt kkt;
  double gap = 0;  ///< the sum of each multiplier times its slack

  // Each is the least tolerance at which that condition holds.
  double feasibility = infinity;
  double complementarity = infinity;
  double stationarity = infinity;

  /// The largest of the three over the tolerance. The test holds up to 1.
  double error = infinity;
  bool is_feasible = false;
  /// The same at `loose_tolerance`.
  bool is_nearly_feasible = false;
  bool is_nearly_converged = false;

  [[nodiscard]] bool passes() const { return error <= 1; }
};

/// Tests a point with an estimate of λ, and chooses z. It reuses the storage of `found`.
void assess(const Bounds& bounds, const Point& point, const Vector& multipliers,
            const Criteria& criteria, Assessment& found);

/// The least tolerance at which one row is feasible.
double infeasibility(const Bounds& bounds, const Point& point, const Criteria& criteria, Index row);

/// A feasible point at which a method has stopped, and what the first-order test found there.
/// Steps from it are in units of the lengths: u = d/ℓ.
struct KktCandidate {
  const Bounds& bounds;
  const Point& point;
  const Criteria& criteria;
  const Assessment& found;

  [[nodiscard]] const Vector& lengths() const { return criteria.lengths; }
  /// The gradient of a row with respect to u, and its norm.
  [[nodiscard]] Vector normal(Index row) const {
    return point.with_gradient(1 + row,
                               [&](const auto& g) { return Vector(g.cwiseProduct(lengths())); });
  }
  [[nodiscard]] double normal_norm(Index row) const {
    return point.scaled_2_norm(1 + row, lengths());
  }
  /// The change in the Lagrangian that noise could hide.
  [[nodiscard]] double noise() const {
    return noise_margin * (point.noise[0] + found.multipliers.cwiseAbs().dot(point.row_noise()));
  }
  /// The error in each entry of the Lagrangian's gradient with respect to u.
  [[nodiscard]] Vector gradient_noise() const {
    Vector errors = rounding * found.terms;
    if (criteria.gradient_errors.size() > 0) errors += criteria.gradient_errors;
    return errors.cwiseProduct(lengths());
  }
  /// False if |λ|ᵀ(violation + noise), or the rounding of |J|ᵀ|λ|, rivals the change of f over ℓ:
  /// its slope plus `scale`.
  [[nodiscard]] bool has_moderate_multipliers(double scale) const;
};

}  // namespace talweg::detail
