#include "nlp/unconstrained/dense_model.hpp"

namespace talweg::detail {
namespace {

constexpr double radius_tolerance = 0.01;

}  // namespace

DenseModel::DenseModel(Evaluator& evaluator, Bfgs* estimate)
    : hessian_(evaluator),
      estimate_(estimate),
      noise_share_(evaluator.functions().has_hessian() ? 1e-10 : 1e-4) {}

void DenseModel::move_to(const Point& point) {
  point_ = &point;
  free_.resize(0);
  if (estimate_ == nullptr) {
    hessian_.move_to(point);
    return;
  }
  if (estimate_->is_fresh()) {
    const double curvature = point.gradient().norm() / first_radius(point);
    estimate_->reset(std::isnormal(curvature) ? curvature : 1);
  }
  estimated_ = estimate_->factor().matrix();
}

void DenseModel::minimize(const Mask& free, double radius, Vector& h) {
  restrict_to(free);
  h.setZero(free.size());
  if (variables_.empty()) return;
  qp_.solve(g_, radius, radius_tolerance, h_);
  h(variables_) = h_;
}

double DenseModel::decrease(const Vector& h) {
  product_.noalias() = matrix() * h;
  return -h.dot(point_->gradient() + 0.5 * product_);
}

bool DenseModel::curves_down(const Mask& free) {
  if (estimate_ != nullptr) return false;
  restrict_to(free);
  return !variables_.empty() && qp_.negative_curvature() < -noise_share_ * max_norm(M_);
}

void DenseModel::learn(const Secant& secant) {
  if (estimate_ != nullptr) estimate_->update_damped(secant.s(), secant.y());
}

bool DenseModel::forget() {
  if (estimate_ == nullptr || estimate_->is_fresh()) return false;
  estimate_->reset(1);
  return true;
}

const Matrix& DenseModel::matrix() { return estimate_ != nullptr ? estimated_ : hessian_.dense(); }

void DenseModel::restrict_to(const Mask& free) {
  if (free_.size() > 0 && (free_ == free).all()) return;
  free_ = free;
  list_true(free, variables_);
  if (variables_.empty()) return;
  M_ = matrix()(variables_, variables_);
  g_ = point_->gradient()(variables_);
  qp_.set_matrix(M_);
}

}  // namespace talweg::detail
