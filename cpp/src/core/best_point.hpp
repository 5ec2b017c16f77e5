#pragma once

#include <talweg/result.hpp>

#include "core/optimality.hpp"

namespace talweg::detail {

/// The point to return, should the solve end now. An optimal point beats a nearly feasible one,
/// which beats an infeasible one; ties go by the optimality error, the objective and the violation,
/// in that order of the three kinds.
class BestPoint {
 public:
  /// Until it is offered a point, it holds `start` and no values.
  BestPoint(const Limits& limits, const Point& start);

  /// Considers the point that `check` assessed last.
  void offer(const Point& point, const OptimalityCheck& check);
  /// Considers a point whose derivatives are missing. It keeps the multipliers that it has.
  void offer_values(const Point& point);
  /// Takes the point that `check` assessed last, even if it seems worse.
  void take(const Point& point, const OptimalityCheck& check);

  /// Lets the next point that is offered take its place.
  void give_way() { result_.fun = not_a_number; }

  [[nodiscard]] const Vector& x() const { return result_.x; }
  [[nodiscard]] const Vector& bound_multipliers() const { return result_.bound_multipliers; }
  [[nodiscard]] const Vector& multipliers() const { return result_.multipliers; }
  [[nodiscard]] const Assessment& assessment() const { return assessment_; }
  [[nodiscard]] bool is_nearly_feasible() const;
  /// A result with the point's figures and no verdict.
  [[nodiscard]] Result release() { return std::move(result_); }

 private:
  [[nodiscard]] bool is_beaten_by(const Point& point, const Assessment& other) const;

  const Limits& limits_;
  Result result_;
  Assessment assessment_;
};

}  // namespace talweg::detail
