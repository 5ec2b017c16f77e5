#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"
#include "convex/path_following/path_following.hpp"

namespace talweg::detail {
namespace {

// A side whose bound is farther than this from 0 starts with a slack of distance/`far_side`.
constexpr double far_side = 100;

double typical_x(const ScaledQp& qp) { return typical_bound(qp.lower, qp.upper, qp.m, qp.n); }

/// The KKT conditions of a `ScaledQp`, in w = (x, the equalities' y, the sides' z):
///
///     0 = Px + q + Cᵀy,      0 = bound − cᵢ  for an equality,      s = σ(bound − cᵢ)  for a side.
///
/// This covers both forms of an LP in Bonnans et al., the standard one and that with inequalities.
/// Departure: they start at all ones. Here the slack of a far bound starts larger, or that bound
/// would set the scale of the residual.
class QpConditions final : public UserLcp {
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
  /// Adds up σv over the equalities and sides of each row and variable.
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

QpConditions::QpConditions(const Equilibration& matrices, KktSystem& system, const QpVectors& data)
    : qp_(matrices, data, typical_x(ScaledQp(matrices, data))),
      system_(system),
      owners_(qp_.equalities) {
  owners_.insert(owners_.end(), qp_.owners.begin(), qp_.owners.end());
  signs_.setOnes(std::ssize(owners_));
  signs_.tail(qp_.sides()) = qp_.signs;
  q_.resize(qp_.n + signs_.size());
  q_ << qp_.q, qp_.lower(qp_.equalities), qp_.side_bounds;
}

Vector QpConditions::by_owner(VectorView v) const {
  Vector sums = Vector::Zero(qp_.m + qp_.n);
  for (Index k = 0; k < v.size(); ++k) sums[owners_[k]] += signs_[k] * v[k];
  return sums;
}

Vector QpConditions::times_M(const Vector& w) const {
  const auto x = w.head(qp_.n);
  const Vector y = by_owner(w.tail(signs_.size()));
  Vector c(qp_.m + qp_.n);
  c << qp_.A * x, x;
  Vector product(w.size());
  product << qp_.gamma * (qp_.P * x) + qp_.A.transpose() * y.head(qp_.m) + y.tail(qp_.n),
      -signs_.cwiseProduct(c(owners_));
  return product;
}

// Each multiplier is (v + σcᵢ)/diagonal. Eliminating the variables' own leaves the `KktSystem`.
bool QpConditions::factor(const Vector& diagonal) {
  inverses_ = diagonal.tail(signs_.size()).cwiseInverse();
  weights_ = by_owner(signs_.cwiseProduct(inverses_)).cwiseMax(ScaledQp::min_weight);
  return system_.factor(qp_.gamma, diagonal.head(qp_.n) + weights_.tail(qp_.n),
                        weights_.head(qp_.m).cwiseInverse());
}

void QpConditions::solve(Vector& v) {
  const Index n = qp_.n;
  const Index m = qp_.m;
  auto multipliers = v.tail(signs_.size());
  const Vector offsets = by_owner(inverses_.cwiseProduct(multipliers));
  Vector rhs(n + m);
  rhs << v.head(n) - offsets.tail(n), -offsets.head(m).cwiseQuotient(weights_.head(m));
  Vector solution;
  system_.solve(rhs, {}, solution);

  // A row's value comes from its dy, since the weight of an active row would magnify A·dx's error.
  Vector c(m + n);
  c << (solution.tail(m) - offsets.head(m)).cwiseQuotient(weights_.head(m)), solution.head(n);
  multipliers = inverses_.cwiseProduct(multipliers + signs_.cwiseProduct(c(owners_)));
  v.head(n) = solution.head(n);
}

Pair QpConditions::central_point() const {
  Pair point{.w = Vector::Zero(q_.size()), .s = (qp_.side_bounds / far_side).cwiseMax(1.0)};
  point.w.tail(qp_.sides()) = point.s.cwiseInverse();
  return point;
}

QpAssessment QpConditions::offer(const Pair& point, QpTermination& termination) const {
  const Vector x = qp_.user_x(point.w.head(qp_.n));
  Vector multipliers = point.w.tail(signs_.size());
  const QpAssessment found = termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
  if (!found.is_converged()) return found;
  // Once more, with 0 for the multipliers of inactive sides.
  multipliers.tail(qp_.sides()) =
      (point.x().array() > ScaledQp::inactive_ratio * point.s.array()).select(point.x(), 0.0);
  termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
  return found;
}

bool QpConditions::offer_ray(const Vector& w, QpTermination& termination) const {
  const Vector weights = qp_.user_multipliers(by_owner(w.tail(signs_.size())));
  return termination.offer_farkas_ray(weights.head(qp_.m)) ||
         (!termination.lacks_feasible_point() &&
          termination.offer_descent_ray(qp_.user_x(w.head(qp_.n))));
}

}  // namespace

void follow_path(const QpMatrices& matrices, QpMethod method, QpVariant variant,
                 QpTermination& termination) {
  const Equilibration scaled(matrices);
  const auto system = make_kkt_system(scaled.P, scaled.A);
  QpConditions conditions(scaled, *system, termination.data());
  follow_path(conditions, method, variant, termination);
  if (termination.is_settled()) return;

  termination.monitor().note("feasibility alone");
  QpConditions feasibility(scaled, *system, termination.data().without_q());
  follow_path(feasibility, method, variant, termination);
}

}  // namespace talweg::detail
