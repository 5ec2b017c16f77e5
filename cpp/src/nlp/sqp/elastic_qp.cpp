#include "nlp/sqp/elastic_qp.hpp"

#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

// The QP also turns elastic if ‖d/scale‖∞ and maxᵢ|λᵢ|‖∇cᵢ‖/‖∇f‖ both exceed these.
constexpr double max_relative_step = 10;
constexpr double max_multiplier_term = 1e4;

constexpr double first_penalty_over_gradient = 10;
constexpr double penalty_growth = 10;
constexpr int max_penalty_rises = 6;
// Gains, as fractions of the violation: one that needs no higher penalty, and the least that
// justifies raising it.
constexpr double fair_gain = 0.1;
constexpr double visible_gain = 1e-3;

}  // namespace

Vector distance_weights(const Bounds& bounds, const Point& point) {
  // Where a gradient vanishes, the row's value still tells its scale.
  const double max_distance = 10 * max_norm(point.scale);
  const auto gap =
      (bounds.lower - point.c()).cwiseAbs().cwiseMin((bounds.upper - point.c()).cwiseAbs());
  const Eigen::ArrayXd norms = point.row_norms().cwiseMax(gap / max_distance);
  return (norms > 0 && norms < infinity).select(norms.inverse(), 1.0);
}

QpSubproblem::QpSubproblem(const Evaluator& evaluator)
    : evaluator_(evaluator),
      bounds_(evaluator.bounds()),
      qp_(bounds_.n(), bounds_.m()),
      data_(bounds_.n(), bounds_.m()),
      penalty_over_gradient_(first_penalty_over_gradient) {
  qp_.use_cholesky_qr();
}

bool QpSubproblem::solve(const Point& point, const Cholesky& hessian) {
  linearize(point, hessian);
  data_.q = point.gradient();
  data_.penalty.setConstant(infinity);
  bool is_usable = read_step(point, qp_.solve(data_) == QpEnd::optimal);

  // Nearly inconsistent rows give a step and multipliers that are huge and meaningless.
  if (is_usable && point.relative_length(step_.direction) > max_relative_step) {
    const double term = max_norm(step_.multipliers.cwiseProduct(point.row_norms()));
    is_usable = term <= max_multiplier_term *
                            std::max(point.gradient_norms[0], is_elastic_ ? penalty_ : 0) ||
                point.gradient_norms[0] == 0;
  }
  if (is_usable) {
    is_elastic_ = false;
    step_.elastic_penalties.resize(0);
    return true;
  }
  const bool is_solved = solve_elastic_qp(point, hessian);
  step_.elastic_penalties = data_.penalty.head(bounds_.m());
  return is_solved;
}

bool QpSubproblem::solve_for_feasibility(const Point& point, const Cholesky& hessian,
                                         const Vector& penalties) {
  assert(penalties.size() == bounds_.m());
  linearize(point, hessian);
  data_.q.setZero();
  data_.penalty.head(bounds_.m()) = penalties;
  return read_step(point, qp_.solve(data_) == QpEnd::optimal);
}

bool QpSubproblem::correct(const Point& point, const Point& trial, Step& correction) {
  assert(step_.direction.size() == bounds_.n() && "solve() comes first");
  const Index m = bounds_.m();
  Vector& shifted_c = correction.predicted_c;
  shifted_c = point.c() + (trial.c() - step_.predicted_c);
  data_.lower.head(m) = bounds_.lower - shifted_c;
  data_.upper.head(m) = bounds_.upper - shifted_c;
  if (qp_.solve(data_) != QpEnd::optimal) return false;
  correction.direction = qp_.x() - step_.direction;
  correction.predicted_c += qp_.values().head(m);
  return true;
}

void QpSubproblem::raise_elastic_penalty() {
  penalty_over_gradient_ *= penalty_growth;
  is_elastic_ = false;
}

void QpSubproblem::linearize(const Point& point, const Cholesky& hessian) {
  assert(!point.is_sparse());
  const Index m = bounds_.m();
  const Index n = bounds_.n();
  qp_.set_matrices(hessian, point.jacobian(), evaluator_.derivative_accuracy(point));
  data_.lower.head(m) = bounds_.lower - point.c();
  data_.upper.head(m) = bounds_.upper - point.c();
  data_.tolerance.head(m) = point.row_noise();
  for (Index j = 0; j < n; ++j) {
    // A fixed variable has zero derivatives, so dⱼ = 0 without a place in the working set.
    const bool is_fixed = bounds_.is_fixed(j);
    data_.lower[m + j] = is_fixed ? -infinity : bounds_.lb[j] - point.x[j];
    data_.upper[m + j] = is_fixed ? infinity : bounds_.ub[j] - point.x[j];
  }
}

/// Steers the penalty: raises it tenfold for as long as that more than doubles the gain in the
/// linearized violation, or that gain is negative.
bool QpSubproblem::solve_elastic_qp(const Point& point, const Cholesky& hessian) {
  if (!is_elastic_) {
    is_elastic_ = true;
    row_weights_ = distance_weights(bounds_, point);
    // Where ∇f is zero, the least of Bⱼⱼ·scaleⱼ, roughly, stands in for its size.
    const double curvature_scale =
        hessian.lower().diagonal().cwiseAbs2().cwiseProduct(point.scale).minCoeff();
    penalty_ = penalty_over_gradient_ *
               (point.gradient_norms[0] > 0 ? point.gradient_norms[0] : curvature_scale);
  }
  const double violation = row_weights_.dot(bounds_.violations(point.c()));
  const auto gain = [&] {
    return violation - row_weights_.dot(bounds_.violations(step_.predicted_c));
  };

  if (!solve_with_penalty(point, penalty_)) return false;
  for (int rise = 0; rise < max_penalty_rises && gain() < fair_gain * violation; ++rise) {
    const double before = gain();
    const bool is_better = solve_with_penalty(point, penalty_growth * penalty_) &&
                           gain() > 2 * std::abs(before) + visible_gain * violation;
    if (!is_better && before >= 0) return solve_with_penalty(point, penalty_);
    penalty_ *= penalty_growth;
  }
  return true;
}

bool QpSubproblem::solve_with_penalty(const Point& point, double penalty) {
  auto penalties = data_.penalty.head(bounds_.m());
  // A linear row that holds can go on holding, so it is first tried as a hard constraint.
  const auto holds = bounds_.violations(point.c()).array() <= 4 * point.row_noise().array();
  penalties = (bounds_.is_linear && holds).select(infinity, penalty * row_weights_);
  if (qp_.solve(data_) == QpEnd::optimal) return read_step(point, true);
  penalties = penalty * row_weights_;
  return read_step(point, qp_.solve(data_) == QpEnd::optimal);
}

bool QpSubproblem::read_step(const Point& point, bool is_solved) {
  const Index m = bounds_.m();
  if (!is_solved || !all_finite(qp_.multipliers())) {
    step_.direction.setZero(bounds_.n());
    step_.multipliers.setZero(m);
    step_.predicted_c = point.c();
    return false;
  }
  step_.direction = qp_.x();
  step_.multipliers = qp_.multipliers().head(m);
  step_.predicted_c = point.c() + qp_.values().head(m);
  return true;
}

}  // namespace talweg::detail
