#pragma once

#include <optional>

#include "qp/qp_optimality.hpp"

namespace talweg::detail {

/// Stands between the QP methods and the user. They bring it points and rays in the user's terms;
/// it has them tested, keeps the best, and writes the result.
class QpSupervisor {
 public:
  QpSupervisor(const QpMatrices& matrices, const QpVectors& data, Monitor& monitor,
               double tolerance);

  [[nodiscard]] Monitor& monitor() { return monitor_; }
  [[nodiscard]] double tolerance() const { return check_.tolerance(); }
  [[nodiscard]] const QpVectors& data() const { return data_; }

  /// Tests a point and its multipliers, and shows it to the user.
  QpAssessment offer(const Vector& x, const Vector& multipliers);
  /// Each is true if the ray, once cleared of its noise, is a proof.
  bool offer_farkas_ray(const Vector& row_weights);
  bool offer_descent_ray(const Vector& direction);
  void declare_not_convex() { is_convex_ = false; }

  [[nodiscard]] const QpAssessment& best() const { return best_; }
  /// Whether a descent ray is known, and only a feasible point is missing to prove unboundedness.
  [[nodiscard]] bool lacks_feasible_point() const { return descent_ray_ && !feasible_x_; }
  /// Whether there is a verdict other than "stalled".
  [[nodiscard]] bool is_settled() const;

  Result conclude();
  Result interrupted(Interruption interruption);

 private:
  Result verdict(Status status, std::string message);

  const AnyMatrix& A_;
  const QpVectors& data_;
  Monitor& monitor_;
  Index n_, m_;
  QpOptimalityCheck check_;

  QpAssessment best_;
  Vector x_, multipliers_;  // empty until a point is offered
  // Found after the descent ray: on the way out along that, any violation is small beside x.
  std::optional<Vector> feasible_x_;
  std::optional<Vector> farkas_ray_, descent_ray_;
  bool is_convex_ = true;
};

}  // namespace talweg::detail
