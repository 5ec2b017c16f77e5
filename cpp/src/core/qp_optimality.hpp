/// The tests that a verdict on a QP must pass, on the user's data. None depends on the units of the
/// objective or of a row. Limits and multipliers run over the m rows and then the n bounds.
#pragma once

#include <talweg/qp.hpp>

#include "linalg/views.hpp"

namespace talweg::detail {

struct QpAssessment {
  double objective = 0;
  Kkt kkt;
  bool is_feasible = false;
  bool is_optimal = false;
};

class QpOptimalityCheck {
 public:
  QpOptimalityCheck(const DenseQp& qp, const Vector& lower, const Vector& upper, double tolerance);

  /// Each residual must be within the tolerance of the terms that make it up.
  [[nodiscard]] QpAssessment assess(const Vector& x, const Vector& multipliers) const;
  /// Whether these weights combine the rows into one that no x within the bounds can meet.
  [[nodiscard]] bool proves_infeasible(const Vector& row_weights) const;
  /// Whether the objective falls for ever along `direction`, which leaves no limit behind.
  [[nodiscard]] bool proves_unbounded(const Vector& direction) const;

 private:
  const DenseQp& qp_;
  const Vector& lower_;
  const Vector& upper_;
  double tolerance_;
};

}  // namespace talweg::detail
