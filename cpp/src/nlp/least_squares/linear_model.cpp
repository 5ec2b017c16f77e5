#include "nlp/least_squares/linear_model.hpp"

#include "linalg/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

LinearModel::LinearModel(const Linearization& local, const Vector& x_scale, const Bounds& bounds)
    : local_(local),
      movable_((bounds.lb.array() < bounds.ub.array()).count()),
      has_fixed_scale_(x_scale.size() > 0),
      D_(expand_scales(x_scale, bounds.n())) {
  if (has_fixed_scale_) D_ = D_.cwiseInverse();
}

void LinearModel::fix_scale(const Vector& x_scale) {
  has_fixed_scale_ = true;
  D_ = x_scale.cwiseInverse();
  free_.resize(0);
}

void LinearModel::refresh() {
  free_.resize(0);
  if (!has_fixed_scale_) D_ = D_.cwiseMax(local_.norms);
}

void LinearModel::minimize(const Mask& free, double radius, Vector& h) {
  restrict_to(free);
  h.setZero(free.size());
  if (columns_.empty()) return;
  const auto step_at = [&](double lambda) { return system_->solve(free_D_, lambda, free_h_); };
  if (radius == infinity) {
    step_at(0);
  } else {
    constexpr double radius_tolerance = 0.1;
    lambda_ = find_damping(lambda_, 0, radius, radius_tolerance, step_at);
  }
  h(columns_) = free_h_;
}

void LinearModel::gauss_newton_step(const Bounds& bounds, const Point& point, Mask& free,
                                    Vector& h) {
  bounds.find_free(point.x, point.gradient(), free);
  do {
    minimize(free, infinity, h);
  } while (bounds.has_variable_bounds && bounds.hold_blocked(point.x, h, free));
}

double LinearModel::decrease(const Vector& h) {
  multiply(local_.J, h, product_);
  return -product_.dot(local_.r + 0.5 * product_);
}

double LinearModel::first_radius(const Point& point) const {
  // From scattered starts on NIST's problems, 0.1 reaches the best fit more often than 1.
  return 0.1 * norm(point.scale);
}

void LinearModel::restrict_to(const Mask& free) {
  if (free_.size() > 0 && (free_ == free).all()) return;
  free_.resize(0);
  list_true(free && local_.norms.array() > 1e-150, columns_);
  if (!system_ || is_sparse_ != local_.J.is_sparse()) {
    is_sparse_ = local_.J.is_sparse();
    system_ = is_sparse_ ? make_sparse_system() : make_dense_system();
  }
  free_D_ = D_(columns_);
  if (!columns_.empty()) system_->prepare(local_, columns_);
  free_ = free;
}

}  // namespace talweg::detail
