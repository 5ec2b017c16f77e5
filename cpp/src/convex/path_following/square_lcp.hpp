#pragma once

#include <optional>

#include "convex/path_following/mixed_lcp.hpp"
#include "linalg/dense/decompositions.hpp"
#include "linalg/sparse/sparse_lu.hpp"

namespace talweg::detail {

/// The user's s = Mx + q, scaled alike by rows and by columns so that it stays monotone.
///
/// Its termination test is that of the QP: minimize xᵀ(Mx + q) subject to Mx + q ≥ 0 and x ≥ 0. The
/// multipliers of that at a solution are −x and −s.
class SquareLcp final : public UserLcp {
 public:
  SquareLcp(const AnyMatrix& M, const Vector& q);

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
  SparseMatrix M_;
  Vector q_;
  Vector scales_;  // the user's x is size·scales·x, and the user's s is size·s/scales
  double size_ = 1;
  bool is_skew_ = false;

  // M is not symmetric, so it takes an LU factorization: a dense or a sparse one.
  int n_;
  bool is_dense_;
  Vector lu_scales_;  // that keep a huge diagonal from swamping the pivoting
  DenseLu dense_;
  SparseLines columns_;
  std::optional<SparseLu> sparse_;
  IndexedVector given_, solved_;
};

}  // namespace talweg::detail
