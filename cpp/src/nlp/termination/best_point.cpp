#include "nlp/termination/best_point.hpp"

#include <cmath>

namespace talweg::detail {

BestPoint::BestPoint(const Bounds& bounds, const Point& start) : bounds_(bounds) {
  result_.x = start.x;
  result_.multipliers.setZero(bounds.m());
  result_.bound_multipliers.setZero(bounds.n());
}

void BestPoint::offer(const Point& point, const Assessment& found) {
  if (!is_beaten_by(point, found)) return;
  const bool is_lowest = result_.kkt.feasibility == 0 && !(result_.fun >= lowest_.fun);
  if (is_lowest && result_.fun < point.f() - noise_margin * point.noise[0]) lowest_ = result_;
  take(point, found);
}

void BestPoint::offer_values(const Point& point) {
  if (is_nearly_converged_ || (point.x == result_.x && !std::isnan(result_.fun))) return;
  Assessment found;
  found.kkt.feasibility = max_norm(bounds_.violations(point.c()));
  found.is_feasible = found.is_nearly_feasible = found.kkt.feasibility == 0;
  if (!is_beaten_by(point, found)) return;
  take_values(point, found);
  result_.jac.resize(0);
}

void BestPoint::take(const Point& point, const Assessment& found) {
  take_values(point, found);
  result_.multipliers = found.multipliers;
  if (bounds_.has_variable_bounds) result_.bound_multipliers = found.bound_multipliers;
  result_.jac = point.gradient();
  for (Index j = 0, k = 0; k < point.fixed_columns.cols(); ++j) {
    if (bounds_.is_fixed(j)) result_.jac[j] = point.fixed_columns(0, k++);
  }
}

Vector BestPoint::values() const {
  Vector values(1 + result_.constraint_values.size());
  values << result_.fun, result_.constraint_values;
  return values;
}

Result BestPoint::release(bool is_success) {
  return std::move(!is_success && lowest_.fun < result_.fun ? lowest_ : result_);
}

void BestPoint::take_values(const Point& point, const Assessment& found) {
  error_ = found.error;
  is_feasible_ = found.is_feasible;
  is_nearly_feasible_ = found.is_nearly_feasible;
  is_nearly_converged_ = found.is_nearly_converged;
  result_.x = point.x;
  result_.fun = point.f();
  result_.constraint_values = point.c();
  result_.kkt = found.kkt;
}

bool BestPoint::is_beaten_by(const Point& point, const Assessment& other) const {
  if (std::isnan(result_.fun) || other.passes() || point.x == result_.x) return true;
  const bool is_lower = other.is_nearly_feasible && point.f() <= result_.fun;
  // A lower point elsewhere shows that the nearly converged one was no minimum.
  if (is_nearly_converged_) {
    return (other.is_feasible && other.error < error_) ||
           (is_lower && !bounds_.are_near(point.x, result_.x));
  }
  if (other.is_nearly_converged) return true;
  if (is_nearly_feasible_) return is_lower;
  return other.is_nearly_feasible || other.kkt.feasibility <= result_.kkt.feasibility;
}

}  // namespace talweg::detail
