#include "nlp/model/limits.hpp"

#include "core/validation.hpp"

namespace talweg::detail {

Limits Limits::of_variables(const Vector& x0, const Vector& lb, const Vector& ub) {
  if (x0.size() == 0) reject("x0 must hold at least one variable");
  require_finite(x0, "x0");

  Limits limits;
  limits.lb.resize(x0.size());
  limits.ub.resize(x0.size());
  expand_limits(lb, ub, {.owner = "bounds", .lower = "lb", .upper = "ub"}, limits.lb, limits.ub);
  const auto range = (limits.ub - limits.lb).array();
  limits.unit = (range > 0).select(range.min(1.0), 1.0);
  limits.has_bounds = limits.lb.maxCoeff() > -infinity || limits.ub.minCoeff() < infinity;
  return limits;
}

bool Limits::meet_inequalities(VectorView c) const {
  const auto is_within = c.array() >= lower.array() && c.array() <= upper.array();
  return (is_within || lower.array() == upper.array()).all();
}

std::vector<Side> Limits::sides() const {
  std::vector<Side> sides;
  for (Index i = 0; i < m(); ++i) {
    if (is_equality(i)) continue;
    if (lower[i] > -infinity) sides.push_back({.row = i, .sign = -1, .limit = lower[i]});
    if (upper[i] < infinity) sides.push_back({.row = i, .sign = 1, .limit = upper[i]});
  }
  return sides;
}

bool Limits::contain(const Vector& x) const {
  return !has_bounds || (x.array() >= lb.array() && x.array() <= ub.array()).all();
}

double Limits::reach(const Vector& x, const Vector& step) const {
  double reach = infinity;
  for (Index j = 0; j < n(); ++j) {
    if (step[j] != 0) reach = std::min(reach, ((step[j] > 0 ? ub : lb)[j] - x[j]) / step[j]);
  }
  return reach;
}

void Limits::find_free(const Vector& x, VectorView gradient, Mask& free) const {
  if (!has_bounds) {
    free.setConstant(n(), true);
    return;
  }
  free = (x.array() > lb.array() || gradient.array() < 0) &&
         (x.array() < ub.array() || gradient.array() > 0) && lb.array() < ub.array();
}

bool Limits::hold_blocked(const Vector& x, const Vector& step, Mask& free) const {
  const auto is_blocked = (step.array() < 0 && x.array() == lb.array()) ||
                          (step.array() > 0 && x.array() == ub.array());
  if (!(free && is_blocked).any()) return false;
  free = free && !is_blocked;
  return true;
}

}  // namespace talweg::detail
