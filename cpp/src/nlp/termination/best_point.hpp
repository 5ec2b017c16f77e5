#pragma once

#include <talweg/result.hpp>

#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// The point to return, should the solve end now. Nearly converged points rank first, by the error
/// of the test; then nearly feasible ones, by f; then the rest, by their violation.
class BestPoint {
 public:
  /// Until it is offered a point, it holds `start` and no values.
  BestPoint(const Bounds& bounds, const Point& start);

  void offer(const Point& point, const Assessment& found);
  /// Considers a point whose derivatives are missing. It keeps the multipliers that it has.
  void offer_values(const Point& point);
  /// Takes the point even if it seems worse.
  void take(const Point& point, const Assessment& found);
  /// Lets the next point that is offered take its place.
  void reset() { result_.fun = lowest_.fun = not_a_number; }

  [[nodiscard]] const Vector& x() const { return result_.x; }
  /// The objective and then the rows.
  [[nodiscard]] Vector values() const;
  [[nodiscard]] const Vector& multipliers() const { return result_.multipliers; }
  [[nodiscard]] const Kkt& kkt() const { return result_.kkt; }
  [[nodiscard]] bool is_feasible() const { return is_feasible_; }
  [[nodiscard]] bool is_nearly_feasible() const { return is_nearly_feasible_; }
  /// A result with the point's figures and no verdict. Without a success, a feasible point with a
  /// lower f is preferred to a nearly converged one.
  [[nodiscard]] Result release(bool is_success);

 private:
  [[nodiscard]] bool is_beaten_by(const Point& point, const Assessment& other) const;
  void take_values(const Point& point, const Assessment& found);

  const Bounds& bounds_;
  Result result_;
  Result lowest_;  // a feasible point that lost its place to a higher one, if any
  double error_ = infinity;
  bool is_feasible_ = false, is_nearly_feasible_ = false, is_nearly_converged_ = false;
};

}  // namespace talweg::detail
