#include "core/best_point.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

// Iterates close in on the constraints from outside. Without some slack, a feasible start would
// stay the best point until the very end.
constexpr double nearly_feasible = 1e-6;
// A solver that moves this far from a point that passed the test has shown that it could.
constexpr double same_point = 1e-4;

}  // namespace

BestPoint::BestPoint(const Limits& limits, const Point& start) : limits_(limits) {
  result_.x = start.x;
  result_.multipliers.setZero(limits.m());
  result_.bound_multipliers.setZero(limits.n());
}

void BestPoint::offer(const Point& point, const OptimalityCheck& check) {
  if (is_beaten_by(point, check.assessment())) take(point, check);
}

void BestPoint::offer_values(const Point& point) {
  if (assessment_.is_optimal || (point.x == result_.x && !std::isnan(result_.fun))) return;
  Assessment assessment;
  assessment.kkt.feasibility = max_norm(limits_.violations(point.c()));
  if (assessment.kkt.feasibility == 0) assessment.distance = 0;
  if (!is_beaten_by(point, assessment)) return;
  assessment_ = assessment;
  result_.x = point.x;
  result_.fun = point.f();
  result_.kkt = assessment.kkt;
  result_.jac.resize(0);
}

void BestPoint::take(const Point& point, const OptimalityCheck& check) {
  assessment_ = check.assessment();
  result_.x = point.x;
  result_.fun = point.f();
  result_.multipliers = check.multipliers();
  if (limits_.has_bounds) result_.bound_multipliers = check.bound_multipliers();
  result_.kkt = assessment_.kkt;
  result_.jac = point.gradient();
  for (Index j = 0, k = 0; k < point.fixed_columns.cols(); ++j) {
    if (limits_.is_fixed(j)) result_.jac[j] = point.fixed_columns(0, k++);
  }
}

bool BestPoint::is_nearly_feasible() const {
  return assessment_.is_feasible || assessment_.distance <= nearly_feasible;
}

bool BestPoint::is_beaten_by(const Point& point, const Assessment& other) const {
  if (std::isnan(result_.fun) || other.is_polished || point.x == result_.x) return true;
  const bool is_lower = point.f() <= result_.fun;
  if (assessment_.is_optimal) {
    if (other.is_optimal && other.kkt.stationarity < assessment_.kkt.stationarity) return true;
    return is_lower && other.distance <= nearly_feasible &&
           point.relative_length(point.x - result_.x) > same_point;
  }
  if (other.is_optimal) return true;
  if (other.is_feasible || other.distance <= nearly_feasible) {
    return !is_nearly_feasible() || is_lower;
  }
  return !is_nearly_feasible() && other.kkt.feasibility <= assessment_.kkt.feasibility;
}

}  // namespace talweg::detail
