#include "nlp/unconstrained/quasi_newton_directions.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {

BfgsDirection::BfgsDirection(const Bounds& bounds, Bfgs& hessian, Update update)
    : bounds_(bounds), hessian_(hessian), update_(update) {}

Scaling BfgsDirection::compute(const Point& point, Vector& d) {
  d = -point.gradient();
  if (!hessian_.is_fresh()) {
    hessian_.factor().apply_inverse(d);
    if (!bounds_.has_variable_bounds) return Scaling::estimated;
    trial_ = point.x + d;
    if (bounds_.contain(trial_) || solve_within_bounds(point, d)) return Scaling::estimated;
  }
  bounds_.find_free(point.x, point.gradient(), free_);
  d = free_.select(-point.gradient(), 0.0);
  return Scaling::none;
}

bool BfgsDirection::solve_within_bounds(const Point& point, Vector& d) {
  const Index n = d.size();
  if (!qp_) qp_.emplace(DualActiveSet(n, 0), QpVectors(n, 0));
  auto& [solver, data] = *qp_;
  data.q = point.gradient();
  data.lower = bounds_.lb - point.x;
  data.upper = bounds_.ub - point.x;
  solver.set_matrices(hessian_.factor(), {nullptr, 0, n});
  if (solver.solve(data) != QpEnd::optimal) return false;
  d = solver.x().cwiseMax(data.lower).cwiseMin(data.upper);
  return true;
}

void BfgsDirection::learn(const Secant& secant) {
  const auto [sy, yy, shows_curvature] = secant.products();
  if (!shows_curvature) return;
  s_ = secant.s();
  y_ = secant.y();
  if (hessian_.is_fresh()) {
    hessian_.reset(update_ == Update::self_scaling ? sy / s_.squaredNorm() : yy / sy);
  } else if (update_ == Update::self_scaling) {
    hessian_.scale(std::clamp(sy / hessian_.curvature(s_), 0.5, 1.0));
  }
  if (update_ == Update::dfp) {
    hessian_.update_dfp(s_, y_);
  } else {
    hessian_.update(s_, y_);
  }
}

bool BfgsDirection::forget() {
  if (hessian_.is_fresh()) return false;
  hessian_.reset(1);
  return true;
}

Scaling LimitedBfgsDirection::compute(const Point& point, Vector& d) {
  d = -point.gradient();
  if (!bounds_.has_variable_bounds) {
    if (inverse_.size() == 0) return Scaling::none;
    inverse_.multiply(d);
    return Scaling::estimated;
  }

  bounds_.find_free(point.x, point.gradient(), free_);
  free_as_numbers_ = free_.cast<double>();
  if (!inverse_.multiply_within(free_as_numbers_, d)) {
    d = free_.select(-point.gradient(), 0.0);
    return Scaling::none;
  }
  // What this removes went uphill, since the gradient points inwards there.
  d = (point.x.array() == (d.array() > 0).select(bounds_.ub, bounds_.lb).array()).select(0.0, d);
  return Scaling::estimated;
}

void LimitedBfgsDirection::learn(const Secant& secant) {
  const auto [sy, yy, shows_curvature] = secant.products();
  if (shows_curvature) inverse_.update(secant.s(), secant.y(), sy, yy);
}

bool LimitedBfgsDirection::forget() {
  const bool had_pairs = inverse_.size() > 0;
  inverse_.clear();
  return had_pairs;
}

}  // namespace talweg::detail
