#include "core/hessian.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {

// About the square root of the gradient's relative error.
double gradient_difference_step(const Evaluator& evaluator) {
  return evaluator.differences().are_needed() ? 1e-4 : 1.5e-8;
}

Hessian::Hessian(Evaluator& evaluator) : evaluator_(evaluator), functions_(evaluator.functions()) {}

void Hessian::move_to(const Point& point) { move_to(point, 1, Vector()); }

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
  } else if (functions_.has_hessian_product() &&
             (multipliers_.size() == 0 || evaluator_.limits().is_linear.all())) {
    functions_.hessian_product(point_->x, v, product);
    product *= objective_weight_;
  } else {
    difference(v, product);
  }
  if (!all_finite(product)) product.setZero();
}

void Hessian::difference(const Vector& v, Vector& product) {
  if (probe_.x.size() == 0) probe_ = evaluator_.make_point();
  const Limits& limits = evaluator_.limits();
  const Point& point = *point_;
  const double step = gradient_difference_step(evaluator_) / point.relative_length(v);
  for (const double offset : {step, -step}) {
    probe_.x = point.x + offset * v;
    if (!limits.contain(probe_.x) || !evaluator_.differentiate_alone(probe_)) continue;
    lagrangian_change(point, probe_, objective_weight_, multipliers_, product);
    product /= offset;
    return;
  }
  product.setZero(v.size());
}

bool Hessian::is_given() const {
  return multipliers_.size() == 0 ? functions_.has_hessian() : functions_.has_lagrangian_hessian();
}

const AnyMatrix& Hessian::given() {
  if (has_given_) return given_;
  if (multipliers_.size() == 0) {
    functions_.hessian(point_->x, given_);
    if (objective_weight_ != 1) {
      given_.dense *= objective_weight_;
      given_.sparse *= objective_weight_;
    }
  } else {
    functions_.lagrangian_hessian(point_->x, objective_weight_, multipliers_, given_);
  }
  has_given_ = true;
  return given_;
}

}  // namespace talweg::detail
