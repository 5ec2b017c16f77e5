#include "nlp/interior_point/barrier_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace talweg::detail {
namespace {

// Each function is scaled so that the ∞-norm of its gradient lies between these.
constexpr double min_gradient_norm = 1e-2;
constexpr double max_gradient_norm = 100;
// And a nonlinear row so that it starts no farther than this inside its limit.
constexpr double max_room = 100;
// The start is at least this·min(max(1, |bound|), upper − lower) from each bound.
constexpr double bound_push = 1e-2;
// A hundredth of what the termination test allows a row by default.
constexpr double bound_relaxation = 1e-10;
// A variable with only one bound adds this·μ·distance to φ, since its barrier term alone is
// unbounded below.
constexpr double one_sided_damping = 1e-5;
// z·distance stays within this factor of μ.
constexpr double multiplier_spread = 1e10;

double scale_for(double norm) {
  return norm > 1e-100 ? std::clamp(norm, min_gradient_norm, max_gradient_norm) / norm : 1;
}

double pushed(double value, double lower, double upper) {
  const auto margin = [&](double bound) {
    return bound_push * std::min(std::max(1.0, std::abs(bound)), upper - lower);
  };
  if (lower > -infinity) value = std::max(value, lower + margin(lower));
  if (upper < infinity) value = std::min(value, upper - margin(upper));
  return value;
}

}  // namespace

BarrierProblem::BarrierProblem(const Bounds& bounds, const Point& start, double min_slope)
    : bounds_(bounds), row_scales_(m()), lower_(n() + m()), upper_(n() + m()) {
  // Where a gradient happens to vanish, |value|/‖x‖∞ stands in for its norm, up to 1.
  const double x_size = max_norm(start.scale);
  const auto norm_of = [&](double norm, double value) {
    return std::max(norm, std::min(std::abs(value) / x_size, 1.0));
  };
  objective_scale_ = scale_for(norm_of(std::max(start.gradient_norms[0], min_slope), start.f()));
  for (Index i = 0; i < m(); ++i) {
    const double gap = std::min(std::abs(start.c()[i] - bounds.lower[i]),
                                std::abs(start.c()[i] - bounds.upper[i]));
    row_scales_[i] = scale_for(norm_of(start.row_norms()[i], gap));
    // A curved row may be flat at the start, as ‖x‖² ≤ r² is at 0. Its room then tells its units.
    if (!bounds.is_linear[i] && bounds.violation(i, start.c()[i]) == 0 && gap < infinity)
      row_scales_[i] = std::min(row_scales_[i], max_room / gap);
  }

  row_margins_ = bound_relaxation * start.row_norms().cwiseProduct(row_scales_).cwiseMin(1.0);
  lower_ << bounds.lb, bounds.lower.cwiseProduct(row_scales_);
  upper_ << bounds.ub, bounds.upper.cwiseProduct(row_scales_);
  is_fixed_ = lower_.array() == upper_.array();
  const Vector margins = bound_relaxation * bounds.lengths(start.x);
  lower_.head(n()) -= margins;
  upper_.head(n()) += margins;
  lower_.tail(m()) -= row_margins_;
  upper_.tail(m()) += row_margins_;
  lower_ = is_fixed_.select(-infinity, lower_);
  upper_ = is_fixed_.select(infinity, upper_);

  barrier_terms_ = lower_.array().isFinite().count() + upper_.array().isFinite().count();
  one_sided_ = lower_.array().isFinite().cast<double>() - upper_.array().isFinite().cast<double>();
  const auto size = [](const Vector& bounds) {
    return bounds.array().isFinite().select(bounds.cwiseAbs(), infinity);
  };
  min_gaps_ = (0.5 * epsilon * size(lower_).cwiseMin(size(upper_))).cwiseMax(1e-40).cwiseMin(1e-6);
}

Vector BarrierProblem::inside(const Bounds& bounds, const Vector& x) {
  Vector moved(x.size());
  for (Index j = 0; j < x.size(); ++j) moved[j] = pushed(x[j], bounds.lb[j], bounds.ub[j]);
  return moved;
}

void BarrierProblem::limit_relaxation(double relaxation, Vector& v) {
  for (Index i = 0, j = n(); i < m(); ++i, ++j) {
    const double cut = row_margins_[i] - relaxation;
    if (is_fixed_[j] || cut <= 0) continue;
    row_margins_[i] = relaxation;
    v[j] += v[j] - lower_[j] < upper_[j] - v[j] ? cut : -cut;
    lower_[j] += cut;
    upper_[j] -= cut;
  }
}

BarrierPoint BarrierProblem::start_at(const Point& point) const {
  BarrierPoint start{.v = Vector(n() + m()), .y = Vector::Zero(m()), .lower_z = {}, .upper_z = {}};
  start.v.head(n()) = point.x;
  for (Index i = 0, j = n(); i < m(); ++i, ++j) {
    start.v[j] = is_fixed_[j] ? row_scales_[i] * bounds_.lower[i]
                              : pushed(row_scales_[i] * point.c()[i], lower_[j], upper_[j]);
  }
  start.lower_z = above_lower(start.v).max(1.0).inverse();
  start.upper_z = below_upper(start.v).max(1.0).inverse();
  return start;
}

BarrierPoint BarrierProblem::resume_at(const Point& point, const Vector& multipliers) const {
  BarrierPoint at = start_at(point);
  at.y = objective_scale_ * multipliers.head(m()).cwiseQuotient(row_scales_);
  Vector z(n() + m());
  z << objective_scale_ * multipliers.tail(n()), at.y;
  at.lower_z = lower_.array().isFinite().select((-z).cwiseMax(0.0), 0.0);
  at.upper_z = upper_.array().isFinite().select(z.cwiseMax(0.0), 0.0);
  for (Index i = 0, j = n(); i < m(); ++i, ++j) {
    if (is_fixed_[j]) continue;
    // A row that the change of the problem has moved off its limit is likely to return there.
    const double value = std::clamp(row_scales_[i] * point.c()[i], lower_[j], upper_[j]);
    const double limit = z[j] > 0 ? upper_[j] : lower_[j];
    at.v[j] = std::abs(z[j]) > std::abs(limit - value) ? limit : value;
  }
  return at;
}

void BarrierProblem::center(BarrierPoint& at, double mu) const {
  for (Index j = 0; j < at.v.size(); ++j) {
    const auto margin = [&](double z) {
      return std::min(mu / std::max(z, std::sqrt(mu)), bound_push * (upper_[j] - lower_[j]));
    };
    at.v[j] =
        std::clamp(at.v[j], lower_[j] + margin(at.lower_z[j]), upper_[j] - margin(at.upper_z[j]));
  }
  at.lower_z = at.lower_z.array().max(mu / above_lower(at.v));
  at.upper_z = at.upper_z.array().max(mu / below_upper(at.v));
}

void BarrierProblem::reset_slacks(const Point& point, Vector& v) const {
  for (Index i = 0, j = n(); i < m(); ++i, ++j) {
    if (is_fixed_[j]) continue;
    const double value = row_scales_[i] * point.c()[i];
    const double middle = 0.5 * lower_[j] + 0.5 * upper_[j];
    v[j] = std::isnan(middle) ? value
                              : std::clamp(value, std::min(v[j], middle), std::max(v[j], middle));
  }
}

void BarrierProblem::residual(const Point& point, const Vector& v, Vector& r) const {
  r = point.c().cwiseProduct(row_scales_) - v.tail(m());
}

double BarrierProblem::barrier(const Vector& v) const {
  double sum = 0;
  double product = 1;  // spares most of the logarithms
  const auto add = [&](const auto& gaps) {
    for (Index j = 0; j < v.size(); ++j) {
      const double gap = gaps[j];
      if (gap == infinity) continue;
      sum += one_sided_damping * std::abs(one_sided_[j]) * gap;
      product *= gap;
      if (product < 1e-100 || product > 1e100) sum -= std::log(std::exchange(product, 1));
    }
  };
  add(above_lower(v));
  add(below_upper(v));
  return sum - std::log(product);
}

void BarrierProblem::barrier_gradient(const Vector& v, Vector& gradient) const {
  gradient =
      below_upper(v).inverse() - above_lower(v).inverse() + one_sided_damping * one_sided_.array();
}

double BarrierProblem::mean_complementarity(const BarrierPoint& at) const {
  const auto sum = [](const Vector& z, const auto& gaps) {
    return (z.array() > 0).select(z.array() * gaps, 0.0).sum();
  };
  return (sum(at.lower_z, above_lower(at.v)) + sum(at.upper_z, below_upper(at.v))) /
         double(barrier_terms_);
}

double BarrierProblem::complementarity(const BarrierPoint& at, double mu) const {
  const auto worst = [&](const Vector& z, const auto& gaps) {
    return max_norm((z.array() > 0).select(z.array() * gaps - mu, 0.0));
  };
  return std::max(worst(at.lower_z, above_lower(at.v)), worst(at.upper_z, below_upper(at.v)));
}

double BarrierProblem::max_primal_step(const Vector& v, const Vector& dv, double tau) const {
  const double max_ratio =
      (-dv.array() / above_lower(v)).max(dv.array() / below_upper(v)).maxCoeff();
  return tau / std::max(max_ratio, tau);
}

void BarrierProblem::update_z(BarrierPoint& at, const BarrierPoint& step, double tau,
                              double mu) const {
  const auto max_ratio = [](const Vector& z, const Vector& dz) {
    return (-dz.array() / z.array().max(1e-300)).maxCoeff();
  };
  const double length = tau / std::max({max_ratio(at.lower_z, step.lower_z),
                                        max_ratio(at.upper_z, step.upper_z), tau});
  const auto move = [&](Vector& z, const Vector& dz, const auto& gaps) {
    z += length * dz;
    z = z.array().max(mu / multiplier_spread / gaps).min(mu * multiplier_spread / gaps);
  };
  move(at.lower_z, step.lower_z, above_lower(at.v));
  move(at.upper_z, step.upper_z, below_upper(at.v));
}

}  // namespace talweg::detail
