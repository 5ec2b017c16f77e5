#include "nlp/sqp/subproblem.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

// A step this many times x, with multiplier terms this many times ∇f, is not to be trusted.
constexpr double wild_length = 10;
constexpr double wild_pull = 1e4;

constexpr double first_price_over_gradient = 10;
constexpr double price_growth = 10;
constexpr int max_price_rises = 6;
// Shares of the violation: a gain that needs no higher price, and the least that justifies one.
constexpr double fair_gain = 0.1;
constexpr double visible_gain = 1e-3;

}  // namespace

Vector distance_weights(const Bounds& bounds, const Point& point) {
  // Where a gradient vanishes, the row's value still tells its scale.
  const double reach = 10 * max_norm(point.scale);
  const auto gap =
      (bounds.lower - point.c()).cwiseAbs().cwiseMin((bounds.upper - point.c()).cwiseAbs());
  const Eigen::ArrayXd slopes = point.row_norms().cwiseMax(gap / reach);
  return (slopes > 0 && slopes < infinity).select(slopes.inverse(), 1.0);
}

Subproblem::Subproblem(const Evaluator& evaluator)
    : evaluator_(evaluator),
      bounds_(evaluator.bounds()),
      qp_(bounds_.n(), bounds_.m()),
      data_(bounds_.n(), bounds_.m()),
      price_over_gradient_(first_price_over_gradient) {
  qp_.allow_rough_factors();
}

bool Subproblem::solve(const Point& point, const Cholesky& hessian) {
  linearize(point, hessian);
  data_.q = point.gradient();
  data_.price.setConstant(infinity);
  bool is_usable = read_step(point, qp_.solve(data_) == QpEnd::optimal);

  // Nearly inconsistent rows give a step and multipliers that are huge and meaningless.
  if (is_usable && point.relative_length(step_.direction) > wild_length) {
    const double pull = max_norm(step_.multipliers.cwiseProduct(point.row_norms()));
    is_usable = pull <= wild_pull * std::max(point.gradient_norms[0], is_elastic_ ? price_ : 0) ||
                point.gradient_norms[0] == 0;
  }
  if (is_usable) {
    is_elastic_ = false;
    step_.prices.resize(0);
    return true;
  }
  const bool is_solved = solve_elastic(point, hessian);
  step_.prices = data_.price.head(bounds_.m());
  return is_solved;
}

bool Subproblem::solve_for_feasibility(const Point& point, const Cholesky& hessian,
                                       const Vector& prices) {
  linearize(point, hessian);
  data_.q.setZero();
  data_.price.head(bounds_.m()) = prices;
  return read_step(point, qp_.solve(data_) == QpEnd::optimal);
}

bool Subproblem::correct(const Point& point, const Point& trial, Step& correction) {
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

void Subproblem::raise_price() {
  price_over_gradient_ *= price_growth;
  is_elastic_ = false;
}

void Subproblem::linearize(const Point& point, const Cholesky& hessian) {
  const Index m = bounds_.m();
  const Index n = bounds_.n();
  qp_.set_matrices(hessian, point.jacobian(), evaluator_.derivative_accuracy(point));
  data_.lower.head(m) = bounds_.lower - point.c();
  data_.upper.head(m) = bounds_.upper - point.c();
  data_.tolerance.head(m) = point.row_noise();
  for (Index j = 0; j < n; ++j) {
    // Nothing acts on a fixed variable, so it stays put without taking a place in the working set.
    const bool is_fixed = bounds_.is_fixed(j);
    data_.lower[m + j] = is_fixed ? -infinity : bounds_.lb[j] - point.x[j];
    data_.upper[m + j] = is_fixed ? infinity : bounds_.ub[j] - point.x[j];
  }
}

/// Raises the price for as long as that buys a clearly better linearized violation.
bool Subproblem::solve_elastic(const Point& point, const Cholesky& hessian) {
  if (!is_elastic_) {
    is_elastic_ = true;
    row_weights_ = distance_weights(bounds_, point);
    const double stiffness =
        hessian.lower().diagonal().cwiseAbs2().cwiseProduct(point.scale).minCoeff();
    price_ =
        price_over_gradient_ * (point.gradient_norms[0] > 0 ? point.gradient_norms[0] : stiffness);
  }
  const double violation = row_weights_.dot(bounds_.violations(point.c()));
  const auto gain = [&] {
    return violation - row_weights_.dot(bounds_.violations(step_.predicted_c));
  };

  if (!solve_at_price(point, price_)) return false;
  for (int rise = 0; rise < max_price_rises && gain() < fair_gain * violation; ++rise) {
    const double before = gain();
    const bool is_better = solve_at_price(point, price_growth * price_) &&
                           gain() > 2 * std::abs(before) + visible_gain * violation;
    if (!is_better && before >= 0) return solve_at_price(point, price_);
    price_ *= price_growth;
  }
  return true;
}

bool Subproblem::solve_at_price(const Point& point, double price) {
  auto prices = data_.price.head(bounds_.m());
  // A linear row that holds can go on holding, so it need not be elastic.
  const auto holds = bounds_.violations(point.c()).array() <= 4 * point.row_noise().array();
  prices = (bounds_.is_linear && holds).select(infinity, price * row_weights_);
  if (qp_.solve(data_) == QpEnd::optimal) return read_step(point, true);
  prices = price * row_weights_;
  return read_step(point, qp_.solve(data_) == QpEnd::optimal);
}

bool Subproblem::read_step(const Point& point, bool is_solved) {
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
