#include "nlp/unconstrained/directions.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/decompositions.hpp"

namespace talweg::detail {
namespace {

// A coordinate is skipped if |gⱼ|/‖g‖∞ is below this: a search along it would see only noise.
constexpr double negligible_fraction = 1e-8;

// The multiple of its diagonal that Newton's method adds to an indefinite Hessian.
constexpr double min_shift = 1e-14;
constexpr double first_shift = 1e-3;
constexpr double max_shift = 1e20;
constexpr double shift_growth = 4;

}  // namespace

Scaling ConjugateGradient::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  const double g_squared = g.squaredNorm();
  d = -g;
  is_conjugated_ = std::exchange(has_step_, false);
  if (is_conjugated_) {
    const double rise = formula_ == Formula::fletcher_reeves ? g_squared : std::max(g.dot(y_), 0.0);
    d += (rise / last_g_squared_) * last_d_;
    if (!(g.dot(d) < 0)) d = -g;
  }
  last_g_squared_ = g_squared;
  last_d_ = d;
  return Scaling::none;
}

void ConjugateGradient::update(const Secant& secant) {
  has_step_ = formula_ != Formula::steepest_descent;
  y_ = secant.y();
}

Scaling MemorylessBfgs::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  d = -g;
  if (!has_step_) return Scaling::none;
  const double sy = s_.dot(y_);
  const double alpha = s_.dot(g) / sy;
  d += alpha * y_ + (y_.dot(g) / sy - (1 + y_.squaredNorm() / sy) * alpha) * s_;
  return Scaling::none;
}

void MemorylessBfgs::update(const Secant& secant) {
  has_step_ = secant.products().shows_curvature;
  s_ = secant.s();
  y_ = secant.y();
}

Scaling CoordinateDescent::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  if (is_cyclic_) {
    const double negligible = negligible_fraction * max_norm(g);
    do {
      coordinate_ = (coordinate_ + 1) % g.size();
    } while (std::abs(g[coordinate_]) < negligible);
  } else {
    g.cwiseAbs().maxCoeff(&coordinate_);
  }
  d.setZero(g.size());
  d[coordinate_] = -g[coordinate_];
  return Scaling::none;
}

NewtonDirection::NewtonDirection(Evaluator& evaluator, bool is_modified)
    : monitor_(evaluator.monitor()),
      hessian_(evaluator),
      is_modified_(is_modified),
      factor_(evaluator.bounds().n()),
      shift_(first_shift) {}

Scaling NewtonDirection::compute(const Point& point, Vector& d) {
  hessian_.move_to(point);
  const Matrix& hessian = hessian_.dense();
  d = -point.gradient();
  if (!is_modified_) {
    DenseLu lu;
    lu.factor(hessian);
    lu.solve(d);
    return Scaling::exact;
  }
  const bool is_definite = factor_.factor(hessian);
  if (!is_definite && !factor_modified(hessian)) return Scaling::none;
  factor_.apply_inverse(d);
  return is_definite ? Scaling::exact : Scaling::estimated;
}

bool NewtonDirection::factor_modified(const Matrix& hessian) {
  monitor_.note("modified");
  const double largest = max_norm(hessian);
  if (largest == 0) return false;
  const auto diagonal = hessian.diagonal().cwiseAbs().cwiseMax(epsilon * largest);
  const auto succeeds = [&](double shift) {
    modified_ = hessian;
    modified_.diagonal() += shift * diagonal;
    return factor_.factor(modified_);
  };
  while (shift_ > min_shift && succeeds(shift_ / shift_growth)) shift_ /= shift_growth;
  while (shift_ < max_shift && !succeeds(shift_)) shift_ *= shift_growth;
  // Just past the least shift the matrix is nearly singular, and the step too long.
  return succeeds(2 * shift_);
}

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

void BfgsDirection::update(const Secant& secant) {
  const auto [sy, yy, shows_curvature] = secant.products();
  if (!shows_curvature) return;
  s_ = secant.s();
  y_ = secant.y();
  if (hessian_.is_fresh()) hessian_.reset(yy / sy);
  if (update_ == Update::dfp) {
    hessian_.update_dfp(s_, y_);
  } else {
    hessian_.update(s_, y_);
  }
}

bool BfgsDirection::reset() {
  if (hessian_.is_fresh()) return false;
  hessian_.reset(1);
  return true;
}

void SelfScalingBfgsDirection::update(const Secant& secant) {
  auto [sy, yy, shows_curvature] = secant.products();
  if (!shows_curvature) return;
  s_ = secant.s();
  y_ = secant.y();
  if (pairs_.conjugate(s_, y_) == ConjugatePairs::Agreement::none) {
    const double growth = std::clamp(secant.curvature_at_end() / sy, 0.2, 5.0);
    y_ *= growth;
    sy *= growth;
    if (hessian_.is_fresh()) {
      hessian_.reset(sy / s_.squaredNorm());
    } else {
      hessian_.scale(std::clamp(sy / hessian_.curvature(s_), 0.5, 1.0));
    }
  }
  hessian_.update(s_, y_);
}

bool SelfScalingBfgsDirection::reset() {
  pairs_.clear();
  return BfgsDirection::reset();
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
  // Drop the components that leave an active bound. They go uphill, since −g points inwards there.
  d = (point.x.array() == (d.array() > 0).select(bounds_.ub, bounds_.lb).array()).select(0.0, d);
  return Scaling::estimated;
}

void LimitedBfgsDirection::update(const Secant& secant) {
  const auto [sy, yy, shows_curvature] = secant.products();
  if (shows_curvature) inverse_.update(secant.s(), secant.y(), sy, yy);
}

bool LimitedBfgsDirection::reset() {
  const bool had_pairs = inverse_.size() > 0;
  inverse_.clear();
  return had_pairs;
}

}  // namespace talweg::detail
