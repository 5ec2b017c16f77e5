#include "nlp/model/hessian.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/difference_step.hpp"

namespace talweg::detail {
namespace {

/// A gradient by differences has about half of the digits, and noise calls for longer steps still.
double relative_gradient_step(const Evaluator& evaluator, const Point& point) {
  const FiniteDifferences& differences = evaluator.differences();
  const double noise = differences.are_needed() ? std::sqrt(epsilon) : evaluator.relative_noise();
  return std::max(relative_forward_step(point.x, evaluator.bounds().lengths(point.x), noise),
                  differences.relative_step(point));
}

}  // namespace

double gradient_difference_step(const Evaluator& evaluator, const Point& point, const Vector& v) {
  const auto lengths = evaluator.bounds().lengths(point.x);
  const auto u = v.cwiseQuotient(lengths).cwiseAbs();
  if (evaluator.differences().are_needed())
    return relative_gradient_step(evaluator, point) / max_norm(u);
  // An ill-conditioned Newton step needs all the digits, so the step is √ε·|x| rather than √ε·ℓ. It
  // is capped at ε^¼·ℓ, which leaves the product four digits where |x| is no length.
  const double as_large =
      std::sqrt(epsilon) /
      max_norm(v.cwiseQuotient(point.scale.cwiseMin(lengths / std::sqrt(std::sqrt(epsilon)))));
  const double longest = max_norm(u);
  const double origin = max_norm(point.x.cwiseQuotient(lengths).cwiseProduct(u)) / longest;
  return std::max(as_large,
                  difference_step(origin, 1, evaluator.relative_noise(), false) / longest);
}

void difference_gradients(const Bounds& bounds, const Point& point, double objective_weight,
                          const Vector& multipliers, const Vector& v, double step,
                          const std::function<bool(Point&)>& differentiate, Point& probe,
                          Vector& product) {
  const auto take = [&](const Vector& direction, double offset, Vector& quotient) {
    probe.x = point.x + offset * direction;
    if (!bounds.contain(probe.x) || !differentiate(probe)) return false;
    lagrangian_change(point, probe, objective_weight, multipliers, quotient);
    quotient /= offset;
    return true;
  };
  if (take(v, step, product) || take(v, -step, product)) return;
  const auto ahead = (point.x + step * v).array();
  const Vector inward = (ahead >= bounds.lb.array() && ahead <= bounds.ub.array()).select(v, 0.0);
  Vector rest;
  if (inward != v && take(inward, step, product) && take(v - inward, -step, rest)) {
    product += rest;
  } else {
    product.setZero(v.size());
  }
}

void Hessian::move_to(const Point& point, double objective_weight, const Vector& multipliers) {
  point_ = &point;
  objective_weight_ = objective_weight;
  multipliers_ = multipliers;
  has_given_ = has_dense_ = false;
}

const Matrix& Hessian::dense() {
  if (has_dense_) return dense_;
  const Index n = point_->x.size();
  if (!is_given()) {
    dense_.resize(n, n);
    Vector unit = Vector::Zero(n);
    Vector column(n);
    for (Index j = 0; j < n; ++j) {
      unit[j] = 1;
      multiply(unit, column);
      dense_.col(j) = column;
      unit[j] = 0;
    }
  } else if (given().is_sparse()) {
    dense_ = given_.sparse;
  } else {
    dense_ = given_.dense;
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      const double mean = 0.5 * (dense_(i, j) + dense_(j, i));
      dense_(i, j) = dense_(j, i) = std::isfinite(mean) ? mean : 0;
    }
  }
  has_dense_ = true;
  return dense_;
}

void Hessian::multiply(const Vector& v, Vector& product) {
  evaluator_.monitor().check_time();
  product.resize(v.size());
  if (is_given()) {
    detail::multiply(given(), v, product);
  } else if (has_product()) {
    model_.hessian_product(point_->x, v, product);
    product *= objective_weight_;
  } else {
    difference(v, product);
  }
  if (!all_finite(product)) product.setZero();
}

void Hessian::difference(const Vector& v, Vector& product) {
  if (probe_.x.size() == 0) probe_ = evaluator_.make_point();
  const double step = gradient_difference_step(evaluator_, *point_, v);
  if (difference_in_domain(step * v, product)) {
    product /= step;
    return;
  }
  difference_gradients(
      evaluator_.bounds(), *point_, objective_weight_, multipliers_, v, step,
      [this](Point& probe) { return evaluator_.differentiate_alone(probe); }, probe_, product);
}

/// Both ends of the step are shifted into the domain of f.
bool Hessian::difference_in_domain(const Vector& step, Vector& change) {
  if (!model_.structure().has_domain) return false;
  Point base = probe_;
  probe_.x = point_->x + model_.step_in_domain(*point_, step);
  base.x = probe_.x - step;
  if (!evaluator_.differentiate_alone(base) || !evaluator_.differentiate_alone(probe_))
    return false;
  lagrangian_change(base, probe_, objective_weight_, multipliers_, change);
  return true;
}

double Hessian::relative_step() const {
  return is_given() || has_product() ? 0 : relative_gradient_step(evaluator_, *point_);
}

bool Hessian::has_product() const {
  return model_.structure().has_hessian_product &&
         (multipliers_.size() == 0 || evaluator_.bounds().is_linear.all());
}

bool Hessian::is_given() const {
  if (ignores_given_) return false;
  return multipliers_.size() == 0 ? model_.has_hessian() : model_.has_lagrangian_hessian();
}

const AnyMatrix& Hessian::given() {
  if (has_given_) return given_;
  if (multipliers_.size() == 0) {
    model_.hessian(point_->x, objective_weight_, multipliers_, given_);
  } else {
    model_.lagrangian_hessian(point_->x, objective_weight_, multipliers_, given_);
  }
  has_given_ = true;
  return given_;
}

}  // namespace talweg::detail
