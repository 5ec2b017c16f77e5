#include "core/hessian.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

// Steps relative to the size of x: about the square root of the gradient's relative error.
constexpr double step_for_given_gradient = 1.5e-8;
constexpr double step_for_differenced_gradient = 1e-4;

}  // namespace

Hessian::Hessian(Evaluator& evaluator) : evaluator_(evaluator), functions_(evaluator.functions()) {}

void Hessian::move_to(const Point& point) {
  point_ = &point;
  has_given_ = has_dense_ = false;
}

const Matrix& Hessian::dense() {
  if (has_dense_) return dense_;
  const Index n = point_->x.size();
  if (!functions_.has_hessian()) {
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
  if (functions_.has_hessian()) {
    detail::multiply(given(), v, product);
  } else if (functions_.has_hessian_product()) {
    functions_.hessian_product(point_->x, v, product);
  } else {
    difference(v, product);
  }
  if (!all_finite(product)) product.setZero();
}

void Hessian::difference(const Vector& v, Vector& product) {
  if (probe_.x.size() == 0) probe_ = evaluator_.make_point();
  const Limits& limits = evaluator_.limits();
  const Point& point = *point_;
  const bool is_given = !evaluator_.differences().are_needed();
  const double length = is_given ? step_for_given_gradient : step_for_differenced_gradient;
  const double step = length / point.relative_length(v);
  for (const double offset : {step, -step}) {
    probe_.x = point.x + offset * v;
    if (!limits.contain(probe_.x) || !evaluator_.differentiate_alone(probe_)) continue;
    product = (probe_.gradient() - point.gradient()) / offset;
    return;
  }
  product.setZero(v.size());
}

const AnyMatrix& Hessian::given() {
  if (!has_given_) functions_.hessian(point_->x, given_);
  has_given_ = true;
  return given_;
}

}  // namespace talweg::detail
