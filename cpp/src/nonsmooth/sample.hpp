#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

/// normalᵀx ≤ limit wherever the objective is finite.
struct FeasibilityCut {
  Vector normal;  ///< of length 1, or 0
  double limit;
  /// How far inside a method should stay, lest rounding put it outside again.
  double margin;

  [[nodiscard]] bool excludes(const Vector& x, double allowance) const {
    return normal.dot(x) > limit + allowance;
  }
};

/// What the oracles say at a point. The objective comes first, and then each constraint.
struct Sample {
  Vector x;
  Vector values;
  Matrix subgradients;  ///< a column each

  // Of a decomposition:
  /// What the objective's cut stands for. It is mixed as the cuts are.
  Vector payload{};
  /// Returned in place of a value.
  std::vector<FeasibilityCut> feasibility_cuts{};

  [[nodiscard]] double f() const { return values[0]; }
  /// c⁺: the largest value of a constraint, or 0.
  [[nodiscard]] double violation() const {
    return max_norm(values.tail(values.size() - 1).cwiseMax(0.0));
  }
};

}  // namespace talweg::detail
