/// The tests that a verdict on a QP must pass, on the user's data. Limits and multipliers run over
/// the m rows and then the n bounds.
///
/// A residual is allowed the tolerance times a scale, plus the rounding of its terms. The scales
/// are made of the gradient Px + q and of the distances from x to the limits, which do not change
/// when the origin moves. So |x|, |q| and the objective excuse their rounding and nothing more.
/// docs/qp.md has the formulas.
#pragma once

#include <talweg/result.hpp>

#include "convex/model/qp_data.hpp"

namespace talweg::detail {

struct QpAssessment {
  double objective = not_a_number;
  Kkt kkt;
  /// The largest residual over what a success allows.
  double error = infinity;
  /// The same for the stricter grade, at which the methods aim.
  double strict_error = infinity;
  bool is_feasible = false;

  [[nodiscard]] bool is_acceptable() const { return error <= 1; }
  [[nodiscard]] bool is_converged() const { return strict_error <= 1; }
};

class QpOptimalityCheck {
 public:
  struct Grade {
    /// No scale counts for more, in the user's units: or a far bound would excuse all.
    double max_scale;
    /// The same for the terms of the gradient and the scale of the gap, in an LP.
    double max_linear_cost;
    /// The relative error that a computed sum may have.
    double rounding;
    /// The gap may be what a change of x by this fraction does to the objective.
    double gap_rounding;
  };

  QpOptimalityCheck(const QpMatrices& matrices, const QpVectors& data, double tolerance);

  [[nodiscard]] double tolerance() const { return tolerance_; }

  /// x must be within its bounds, and a multiplier must not point at an infinite limit.
  QpAssessment assess(const Vector& x, const Vector& multipliers);
  /// Whether these weights combine the rows into one that no x within the bounds can meet.
  /// `origin` is that of the method which found them.
  [[nodiscard]] bool proves_infeasible(const Vector& row_weights, const Vector& origin) const;
  /// Whether the objective falls for ever along `direction`, which leaves no limit behind.
  [[nodiscard]] bool proves_unbounded(const Vector& direction) const;

 private:
  struct Scales {
    double length;     // from x to the farthest limit, or to the minimum without limits
    double data_size;  // the part of |x| that the limits and q account for
  };
  struct Errors {
    double feasibility, all;
  };

  double evaluate(const Vector& x, const Vector& multipliers);
  void sum_dense_rows(const Vector& x, const Vector& multipliers);
  void sum_sparse_rows(const Vector& x, const Vector& multipliers);
  [[nodiscard]] Scales scales() const;
  [[nodiscard]] Errors errors(const Grade& grade, const Scales& scales,
                              const Vector& multipliers) const;

  const QpMatrices& matrices_;
  const QpVectors& data_;
  Index n_, m_;
  double tolerance_;
  double max_curvature_;
  Vector row_norms_;

  // Of the last point:
  Vector values_, value_terms_;         // (Ax, x) and (|A||x|, |x|)
  Vector violations_, slacks_;          // a slack is to the limit that the multiplier points at
  Vector gradient_, gradient_terms_;    // Px + q and |P||x| + |q|
  Vector residual_, multiplier_terms_;  // Px + q + Aᵀy + z and |A|ᵀ|y| + |z|
  Vector magnitudes_;                   // |x|
};

}  // namespace talweg::detail
