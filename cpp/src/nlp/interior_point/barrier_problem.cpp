#include "nlp/interior_point/barrier_problem.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// Slopes between these are left as they are.
constexpr double min_slope = 1e-2;
constexpr double largest_slope = 100;
// How far inside a start is moved, relative to the bound and to the range.
constexpr double push = 1e-2;
// Rows are widened by this distance, so that opposing inequalities keep an interior.
constexpr double widening = 1e-10;
// A slight pull towards a lone bound, since its barrier alone would push a variable away for ever.
constexpr double damping = 1e-5;
constexpr double multiplier_spread = 1e10;

double scale_for(double slope) {
  return slope > 1e-100 ? std::clamp(slope, min_slope, largest_slope) / slope : 1;
}

double pushed(double value, double lower, double upper) {
  const auto margin = [&](double bound) {
    return push * std::min(std::max(1.0, std::abs(bound)), upper - lower);
  };
  if (lower > -infinity) value = std::max(value, lower + margin(lower));
  if (upper < infinity) value = std::min(value, upper - margin(upper));
  return value;
}

}  // namespace

BarrierProblem::BarrierProblem(const Bounds& bounds, const Point& start)
    : bounds_(bounds), row_scales_(m()), lower_(n() + m()), upper_(n() + m()) {
  // Where a gradient happens to vanish, the value still tells the scale.
  const double reach = max_norm(start.scale);
  const auto slope_of = [&](double slope, double value) {
    return std::max(slope, std::min(std::abs(value) / reach, 1.0));
  };
  objective_scale_ = scale_for(slope_of(start.gradient_norms[0], start.f()));
  for (Index i = 0; i < m(); ++i) {
    const double gap = std::min(std::abs(start.c()[i] - bounds.lower[i]),
                                std::abs(start.c()[i] - bounds.upper[i]));
    row_scales_[i] = scale_for(slope_of(start.row_norms()[i], gap));
  }

  const Vector margins = widening * start.row_norms().cwiseProduct(row_scales_).cwiseMin(1.0);
  lower_ << bounds.lb, bounds.lower.cwiseProduct(row_scales_);
  upper_ << bounds.ub, bounds.upper.cwiseProduct(row_scales_);
  is_fixed_ = lower_.array() == upper_.array();
  lower_.tail(m()) -= margins;
  upper_.tail(m()) += margins;
  lower_ = is_fixed_.select(-infinity, lower_);
  upper_ = is_fixed_.select(infinity, upper_);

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

BarrierPoint BarrierProblem::start_at(const Point& point) const {
  BarrierPoint start{.v = Vector(n() + m()),
                     .y = Vector::Zero(m()),
                     .lower_z = lower_.array().isFinite().cast<double>(),
                     .upper_z = upper_.array().isFinite().cast<double>()};
  start.v.head(n()) = point.x;
  for (Index i = 0, j = n(); i < m(); ++i, ++j) {
    start.v[j] = is_fixed_[j] ? row_scales_[i] * bounds_.lower[i]
                              : pushed(row_scales_[i] * point.c()[i], lower_[j], upper_[j]);
  }
  return start;
}

void BarrierProblem::residual(const Point& point, const Vector& v, Vector& r) const {
  r = point.c().cwiseProduct(row_scales_) - v.tail(m());
}

double BarrierProblem::barrier(const Vector& v) const {
  double sum = 0;
  const auto add = [&](const auto& gaps) {
    for (Index j = 0; j < v.size(); ++j) {
      const double gap = gaps[j];
      if (gap < infinity) sum += damping * std::abs(one_sided_[j]) * gap - std::log(gap);
    }
  };
  add(above_lower(v));
  add(below_upper(v));
  return sum;
}

void BarrierProblem::barrier_gradient(const Vector& v, Vector& gradient) const {
  gradient = below_upper(v).inverse() - above_lower(v).inverse() + damping * one_sided_.array();
}

double BarrierProblem::complementarity(const BarrierPoint& at, double mu) const {
  const auto worst = [&](const Vector& z, const auto& gaps) {
    return max_norm((z.array() > 0).select(z.array() * gaps - mu, 0.0));
  };
  return std::max(worst(at.lower_z, above_lower(at.v)), worst(at.upper_z, below_upper(at.v)));
}

double BarrierProblem::primal_length(const Vector& v, const Vector& dv, double tau) const {
  const double steepest =
      (-dv.array() / above_lower(v)).max(dv.array() / below_upper(v)).maxCoeff();
  return tau / std::max(steepest, tau);
}

void BarrierProblem::move_z(BarrierPoint& at, const BarrierPoint& step, double tau,
                            double mu) const {
  const auto steepest = [](const Vector& z, const Vector& dz) {
    return (-dz.array() / z.array().max(1e-300)).maxCoeff();
  };
  const double length =
      tau / std::max({steepest(at.lower_z, step.lower_z), steepest(at.upper_z, step.upper_z), tau});
  const auto move = [&](Vector& z, const Vector& dz, const auto& gaps) {
    z += length * dz;
    z = z.array().max(mu / multiplier_spread / gaps).min(mu * multiplier_spread / gaps);
  };
  move(at.lower_z, step.lower_z, above_lower(at.v));
  move(at.upper_z, step.upper_z, below_upper(at.v));
}

}  // namespace talweg::detail
