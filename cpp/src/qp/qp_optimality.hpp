/// The tests that a verdict on a QP must pass, on the user's data. Limits and multipliers run over
/// the m rows and then the n bounds.
///
/// Each violation and each entry of Px + q + Aᵀy + z must be within the tolerance of the terms that
/// make it up, and the duality gap within it of the objective. Where those vanish, a small share of
/// the problem's overall scale stands in, so the units of the objective and of a row do not matter.
#pragma once

#include <talweg/result.hpp>

#include "qp/qp_data.hpp"

namespace talweg::detail {

struct QpAssessment {
  double objective = not_a_number;
  Kkt kkt;
  /// The largest residual over what the test allows.
  double error = infinity;
  /// The same if the residuals must also be small in the user's own units. A solver aims at that.
  double strict_error = infinity;
  bool is_feasible = false;

  [[nodiscard]] bool is_optimal() const { return error <= 1; }
  [[nodiscard]] bool is_polished() const { return strict_error <= 1; }
};

class QpOptimalityCheck {
 public:
  QpOptimalityCheck(const QpMatrices& matrices, const QpVectors& data, double tolerance);

  [[nodiscard]] double tolerance() const { return tolerance_; }

  /// A multiplier must not point at an infinite limit.
  QpAssessment assess(const Vector& x, const Vector& multipliers);
  /// Whether these weights combine the rows into one that no x within the bounds can meet.
  [[nodiscard]] bool proves_infeasible(const Vector& row_weights) const;
  /// Whether the objective falls for ever along `direction`, which leaves no limit behind.
  [[nodiscard]] bool proves_unbounded(const Vector& direction) const;

 private:
  struct Sum {
    double value, terms;
  };

  Sum evaluate(const Vector& x, const Vector& multipliers);
  void sum_dense_rows(const Vector& x, const Vector& multipliers);
  void sum_sparse_rows(const Vector& x, const Vector& multipliers);
  [[nodiscard]] double slope_at(double size) const;
  [[nodiscard]] double x_scale(const Vector& x) const;

  const QpMatrices& matrices_;
  const QpVectors& data_;
  Index n_, m_;
  double tolerance_;
  double largest_P_;

  Vector magnitudes_;  // of x
  // Each sum with the size of its terms.
  Vector values_, value_terms_, row_norms_;
  Vector residual_, terms_;
};

}  // namespace talweg::detail
