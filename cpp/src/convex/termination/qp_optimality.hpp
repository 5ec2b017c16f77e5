/// The termination test of a QP, and the tests of its certificates, on the user's data.
///
/// Each residual may be the tolerance times a scale, plus the rounding error of its terms. The
/// scales come from the gradient Px + q and from the distances between x and the bounds, which a
/// shift of the origin does not change. So a large |x|, |q| or objective loosens the test by its
/// rounding error alone. docs/success-convex.md has the formulas and the symbols used here.
#pragma once

#include <talweg/result.hpp>

#include "convex/model/qp_data.hpp"

namespace talweg::detail {

struct QpAssessment {
  double objective = not_a_number;
  Kkt kkt;
  /// The largest ratio of a residual to its tolerance, at the grade "acceptable".
  double error = infinity;
  /// The same at the grade "converged", at which the methods aim.
  double strict_error = infinity;
  bool is_feasible = false;

  [[nodiscard]] bool is_acceptable() const { return error <= 1; }
  [[nodiscard]] bool is_converged() const { return strict_error <= 1; }
};

class QpOptimalityCheck {
 public:
  struct Grade {
    /// C, the cap on each scale in the user's units. It keeps a far bound from loosening the test.
    double max_scale;
    /// K in an LP: the cap on the terms of the gradient and on the scale of the gap.
    double max_linear_cost;
    /// ρ, the relative error that a computed sum may have.
    double rounding;
    /// γ: the gap may exceed its tolerance by γ·|g|ᵀ|x|.
    double gap_rounding;
  };

  /// The matrices and the data must outlive it.
  QpOptimalityCheck(const QpMatrices& matrices, const QpVectors& data, double tolerance);

  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// ‖aᵢ‖∞ of each row of A.
  [[nodiscard]] auto row_norms() const { return row_norms_.head(m_); }

  /// x must be within its bounds, and no multiplier may belong to an infinite bound.
  QpAssessment assess(const Vector& x, const Vector& multipliers);
  /// Whether the weights are a Farkas certificate: they combine the rows into one that no x within
  /// its bounds satisfies. `origin` is that of the method which found them.
  [[nodiscard]] bool proves_infeasible(const Vector& row_weights, const Vector& origin) const;
  /// By how much to widen each row, so that a Farkas certificate no longer holds. Empty unless that
  /// is so little, beside the bounds in it, that some x may meet every row within the tolerance.
  [[nodiscard]] Vector widths_for_slight_conflict(const Vector& row_weights) const;
  /// Whether `direction` is a direction of recession along which the objective falls.
  [[nodiscard]] bool proves_unbounded(const Vector& direction) const;

 private:
  struct Scales {
    double length;           // D: from x to the farthest bound, or to the unconstrained minimum
    double data_size;        // X: the part of |x| that the bounds and q account for
    double cost = infinity;  // Q: no entry of q or of the gradient counts as larger
  };
  struct Errors {
    double feasibility, overall;
  };

  [[nodiscard]] Vector with_bound_weights(const Vector& row_weights) const;
  double evaluate(const Vector& x, const Vector& multipliers);
  void sum_dense_rows(const Vector& x, const Vector& multipliers);
  void sum_sparse_rows(const Vector& x, const Vector& multipliers);
  [[nodiscard]] Scales scales() const;
  [[nodiscard]] double cost_paid(double length) const;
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
  Vector violations_, slacks_;          // a slack is to the bound of the multiplier's sign
  Vector gradient_, gradient_terms_;    // Px + q and |P||x| + |q|
  Vector residual_, multiplier_terms_;  // Px + q + Aᵀy + z and |A|ᵀ|y| + |z|
  Vector magnitudes_;                   // |x|
};

}  // namespace talweg::detail
