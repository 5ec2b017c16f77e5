#include "convex/path_following/qp_conditions.hpp"

#include "convex/model/typical_limit.hpp"

namespace talweg::detail {
namespace {

constexpr double far_limit = 100;

double unit_of_x(const ScaledQp& qp) { return typical_limit(qp.lower, qp.upper, qp.m, qp.n); }

}  // namespace

QpConditions::QpConditions(const Equilibration& matrices, KktSystem& system, const QpVectors& data)
    : qp_(matrices, data, unit_of_x(ScaledQp(matrices, data))),
      system_(system),
      owners_(qp_.equalities) {
  owners_.insert(owners_.end(), qp_.owners.begin(), qp_.owners.end());
  signs_.setOnes(std::ssize(owners_));
  signs_.tail(qp_.sides()) = qp_.signs;
  q_.resize(qp_.n + signs_.size());
  q_ << qp_.q, qp_.lower(qp_.equalities), qp_.side_limits;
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

// Each multiplier is (v + σcᵢ)/diagonal. Eliminating those of the bounds leaves the `KktSystem`.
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
  Pair point{.w = Vector::Zero(q_.size()), .s = (qp_.side_limits / far_limit).cwiseMax(1.0)};
  point.w.tail(qp_.sides()) = point.s.cwiseInverse();
  return point;
}

QpAssessment QpConditions::offer(const Pair& point, QpTermination& termination) const {
  const Vector x = qp_.user_x(point.w.head(qp_.n));
  Vector multipliers = point.w.tail(signs_.size());
  const QpAssessment found = termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
  if (!found.is_converged()) return found;
  // Once more, without the multipliers of sides that are evidently inactive.
  multipliers.tail(qp_.sides()) =
      (point.x().array() > ScaledQp::inactive_share * point.s.array()).select(point.x(), 0.0);
  termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
  return found;
}

bool QpConditions::offer_ray(const Vector& w, QpTermination& termination) const {
  const Vector weights = qp_.user_multipliers(by_owner(w.tail(signs_.size())));
  return termination.offer_farkas_ray(weights.head(qp_.m)) ||
         (!termination.lacks_feasible_point() &&
          termination.offer_descent_ray(qp_.user_x(w.head(qp_.n))));
}

}  // namespace talweg::detail
