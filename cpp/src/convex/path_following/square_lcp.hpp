#pragma once

#include <memory>

#include "convex/path_following/mixed_lcp.hpp"

namespace talweg::detail {

/// The user's s = Mx + q, scaled alike by rows and by columns so that it stays monotone.
///
/// Its termination test is that of the QP: minimize xᵀ(Mx + q) subject to Mx + q ≥ 0 and x ≥ 0. The
/// multipliers of that at a solution are −x and −s.
class SquareLcp final : public UserLcp {
 public:
  SquareLcp(const AnyMatrix& M, const Vector& q);
  ~SquareLcp() override;

  /// Whether M + Mᵀ, scaled, passes the test of convexity.
  [[nodiscard]] bool is_monotone() const;

  [[nodiscard]] const Vector& q() const override { return q_; }
  [[nodiscard]] Vector times_M(const Vector& w) const override { return M_ * w; }
  bool factor(const Vector& diagonal) override;
  void solve(Vector& v) override;

  [[nodiscard]] Pair central_point() const override;
  [[nodiscard]] bool is_skew() const override { return is_skew_; }
  QpAssessment offer(const Pair& point, QpTermination& termination) const override;
  bool offer_ray(const Vector& w, QpTermination& termination) const override;

 private:
  class Factors;

  SparseMatrix M_;
  Vector q_;
  Vector scales_;  // the user's x is size·scales·x, and the user's s is size·s/scales
  double size_ = 1;
  bool is_skew_ = false;
  std::unique_ptr<Factors> factors_;
};

}  // namespace talweg::detail
