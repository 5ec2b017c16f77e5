#pragma once

#include <algorithm>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

/// One finite bound of a row, as an inequality g ≤ 0.
struct Side {
  Index row;
  double sign;  ///< 1 for the upper bound
  double bound;

  [[nodiscard]] double excess(VectorView c) const { return sign * (c[row] - bound); }
};

/// lower ≤ c(x) ≤ upper and lb ≤ x ≤ ub, at full length.
struct Bounds {
  /// Checks x0 and the bounds as the user gave them. There are no rows yet.
  static Bounds of_variables(const Vector& x0, const Vector& lb, const Vector& ub);
  void set_variable_bounds(Vector new_lb, Vector new_ub);

  Vector lower, upper;
  Vector lb, ub;
  /// The typical length of each variable: min(1, ub − lb), unless the user gave it.
  Vector typical_length;
  Mask is_linear;
  bool has_variable_bounds = false;

  [[nodiscard]] Index n() const { return lb.size(); }
  [[nodiscard]] Index m() const { return lower.size(); }

  // ---- Rows

  [[nodiscard]] bool is_equality(Index row) const { return lower[row] == upper[row]; }
  /// Whether there are neither bounds nor inequalities.
  [[nodiscard]] bool has_equalities_alone() const { return !has_variable_bounds && lower == upper; }
  [[nodiscard]] bool has_nonlinear_equality() const {
    return (lower.array() == upper.array() && !is_linear).any();
  }
  /// Exactly, with no tolerance.
  [[nodiscard]] bool satisfy_inequalities(VectorView c) const;
  /// The finite bounds of the inequalities.
  [[nodiscard]] std::vector<Side> sides() const;

  [[nodiscard]] double violation(Index row, double value) const {
    return std::max({lower[row] - value, value - upper[row], 0.0});
  }
  /// The violation of every row, as an expression that refers to `c`.
  template <class Derived>
  [[nodiscard]] auto violations(const Eigen::MatrixBase<Derived>& c) const {
    return (lower - c).cwiseMax(c - upper).cwiseMax(0.0);
  }

  // ---- Variables

  /// ℓ = max(typical length, 10⁻¹⁰|x|), to which tolerances and difference steps refer. So |x|
  /// counts only where its rounding would leave a step of ℓ fewer than six digits.
  [[nodiscard]] auto lengths(const Vector& x) const {
    return typical_length.cwiseMax(1e-10 * x.cwiseAbs());
  }
  /// Whether what was measured at one point holds at the other, which may be empty.
  [[nodiscard]] bool are_near(const Vector& x, const Vector& other) const {
    return other.size() > 0 && max_norm((x - other).cwiseQuotient(lengths(x))) <= 1e-3;
  }
  /// max(min(|x|, ub − lb), typical length): how long a method's step may reasonably be.
  [[nodiscard]] auto step_scales(const Vector& x) const {
    return x.cwiseAbs().cwiseMin(ub - lb).cwiseMax(typical_length);
  }

  [[nodiscard]] bool is_fixed(Index j) const { return lb[j] == ub[j]; }
  [[nodiscard]] bool contain(const Vector& x) const;
  [[nodiscard]] Vector project(const Vector& x) const { return x.cwiseMax(lb).cwiseMin(ub); }
  /// The largest t for which x + t·step is within the bounds.
  [[nodiscard]] double max_step(const Vector& x, const Vector& step) const;
  /// free ← the variables that are not fixed, nor pushed against a bound by a step down `gradient`.
  void find_free(const Vector& x, VectorView gradient, Mask& free) const;
  /// Takes the variables that `step` would push through their bound out of `free`. False if none.
  bool hold_blocked(const Vector& x, const Vector& step, Mask& free) const;

  /// to ← the projection of from + step. A step that reaches a bound lands exactly on it, although
  /// from + (bound − from) may round to just inside.
  template <class Derived>
  void move(const Vector& from, const Eigen::MatrixBase<Derived>& step, Vector& to) const {
    if (!has_variable_bounds) {
      to = from + step;
      return;
    }
    for (Index j = 0; j < n(); ++j) {
      const double change = step[j];
      to[j] = from[j] + change;
      if (change <= lb[j] - from[j]) to[j] = lb[j];
      if (change >= ub[j] - from[j]) to[j] = ub[j];
    }
  }
};

/// Calls `attempt` until it succeeds. A model is often undefined just on a bound (a logarithm, the
/// slope of a square root), so after a failure it moves x a little way inside.
template <class Attempt>
bool try_starts(const Bounds& bounds, Vector& x, const Attempt& attempt) {
  if (attempt()) return true;
  const Vector given = x;
  const Vector size = bounds.step_scales(given).cwiseMin(bounds.ub - bounds.lb);
  for (const double margin : {1e-6, 1e-2}) {
    x = given.cwiseMax(bounds.lb + margin * size).cwiseMin(bounds.ub - margin * size);
    if (x != given && attempt()) return true;
  }
  return false;
}

}  // namespace talweg::detail
