#include "nlp/model/bounds.hpp"

#include "support/validation.hpp"

namespace talweg::detail {

Bounds Bounds::of_variables(const Vector& x0, const Vector& lb, const Vector& ub) {
  if (x0.size() == 0) reject("x0 must hold at least one variable");
  require_finite(x0, "x0");

  Vector full_lb(x0.size());
  Vector full_ub(x0.size());
  expand_bounds(lb, ub, {.owner = "bounds", .lower = "lb", .upper = "ub"}, full_lb, full_ub);
  Bounds bounds;
  bounds.set_variable_bounds(std::move(full_lb), std::move(full_ub));
  return bounds;
}

void Bounds::set_variable_bounds(Vector new_lb, Vector new_ub) {
  lb = std::move(new_lb);
  ub = std::move(new_ub);
  const auto range = (ub - lb).array();
  typical_length = (range > 0).select(range.min(1.0), 1.0);
  has_variable_bounds = lb.maxCoeff() > -infinity || ub.minCoeff() < infinity;
}

bool Bounds::satisfy_inequalities(VectorView c) const {
  const auto is_within = c.array() >= lower.array() && c.array() <= upper.array();
  return (is_within || lower.array() == upper.array()).all();
}

std::vector<Side> Bounds::sides() const {
  std::vector<Side> sides;
  for (Index i = 0; i < m(); ++i) {
    if (is_equality(i)) continue;
    if (lower[i] > -infinity) sides.push_back({.row = i, .sign = -1, .bound = lower[i]});
    if (upper[i] < infinity) sides.push_back({.row = i, .sign = 1, .bound = upper[i]});
  }
  return sides;
}

bool Bounds::contain(const Vector& x) const {
  return !has_variable_bounds || (x.array() >= lb.array() && x.array() <= ub.array()).all();
}

double Bounds::max_step(const Vector& x, const Vector& step) const {
  double longest = infinity;
  for (Index j = 0; j < n(); ++j) {
    if (step[j] != 0) longest = std::min(longest, ((step[j] > 0 ? ub : lb)[j] - x[j]) / step[j]);
  }
  return longest;
}

void Bounds::find_free(const Vector& x, VectorView gradient, Mask& free) const {
  if (!has_variable_bounds) {
    free.setConstant(n(), true);
    return;
  }
  free = (x.array() > lb.array() || gradient.array() < 0) &&
         (x.array() < ub.array() || gradient.array() > 0) && lb.array() < ub.array();
}

bool Bounds::hold_blocked(const Vector& x, const Vector& step, Mask& free) const {
  const auto is_blocked = (step.array() < 0 && x.array() == lb.array()) ||
                          (step.array() > 0 && x.array() == ub.array());
  if (!(free && is_blocked).any()) return false;
  free = free && !is_blocked;
  return true;
}

}  // namespace talweg::detail
