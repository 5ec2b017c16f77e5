#pragma once

#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"
#include "convex/path_following/mixed_lcp.hpp"

namespace talweg::detail {

/// The optimality conditions of a `ScaledQp`, in w = (x, the equalities' y, the sides' z):
///
///     0 = Px + q + Cᵀy,      0 = limit − cᵢ  for an equality,      s = σ(limit − cᵢ)  for a side.
///
/// This covers both the book's forms of an LP, the standard one and that with inequalities.
/// Departure: the book starts at all ones. Here a far limit keeps much of its distance, or it would
/// set the scale of the residual.
class QpConditions final : public StatedProblem {
 public:
  /// The first two must outlive it.
  QpConditions(const Equilibration& matrices, KktSystem& system, const QpVectors& data);

  [[nodiscard]] const Vector& q() const override { return q_; }
  [[nodiscard]] Vector times_M(const Vector& w) const override;
  bool factor(const Vector& diagonal) override;
  void solve(Vector& v) override;

  [[nodiscard]] Pair central_point() const override;
  [[nodiscard]] bool is_skew() const override { return qp_.P.nonZeros() == 0; }
  QpAssessment offer(const Pair& point, QpTermination& termination) const override;
  bool offer_ray(const Vector& w, QpTermination& termination) const override;

 private:
  /// Adds up σv over the equalities and sides of each row and bound.
  [[nodiscard]] Vector by_owner(VectorView v) const;

  ScaledQp qp_;
  KktSystem& system_;
  // Over the equalities, whose σ is 1, and then the sides.
  std::vector<int> owners_;
  Vector signs_;
  Vector q_;

  // Of the last factorization.
  Vector inverses_, weights_;
};

}  // namespace talweg::detail
