/// The test that a point of a smooth problem must pass to be called solved. It reads only the
/// user's functions at that point and near it, and does not depend on the units of f or of a row.
///
/// Feasibility: each row is within tolerance/10 of its limits, measured as a distance in x
/// (violation over slope), beyond the noise in its value.
///
/// Complementarity: a multiplier counts only if its constraint is that close to active.
///
/// Stationarity: each entry of ∇f + Jᵀλ + z is within tolerance of its own terms plus the local
/// curvature. Those are capped by the size of ∇f and its curvature, so that huge multipliers
/// cannot excuse a residual. The error of the derivatives is allowed for once it was measured, and
/// only while it is small itself.
///
/// Plausibility: across a very narrow valley the curvature would excuse any slope. So a residual
/// that is large in the user's units must also be negligible beside f, unless f has all but
/// vanished.
#pragma once

#include <cstdint>
#include <optional>
#include <talweg/result.hpp>

#include "core/curvature.hpp"
#include "core/evaluator.hpp"

namespace talweg::detail {

/// When a constraint may carry a multiplier.
enum class Activity : std::uint8_t {
  by_distance,  ///< when it is within the tolerance of its limit
  by_product,   ///< when the multiplier times the slack is negligible, as for an interior point
};

struct Assessment {
  Kkt kkt;
  /// The largest violation as a distance in x, beyond noise.
  double distance = infinity;
  /// What stationarity is measured against: the change in f that a relative change of 1 in x
  /// would bring, to first or second order.
  double scale = 0;
  /// The largest residual over what the test allows, for following progress.
  double error = infinity;

  bool is_feasible = false;
  /// The test holds.
  bool is_optimal = false;
  /// The residuals are also small in the user's own units. Until then a solver goes on if it
  /// can. That may only improve a verdict, and never grants one.
  bool is_polished = false;
  /// The residuals are as small as the derivatives can tell, which is not small enough.
  bool needs_sharper_derivatives = false;
};

class OptimalityCheck {
 public:
  OptimalityCheck(const Evaluator& evaluator, double tolerance);

  /// Tests a point with a solver's estimate of the row multipliers.
  const Assessment& assess(const Point& point, const Vector& estimate,
                           Activity activity = Activity::by_distance);
  /// Withdraws the last verdict of optimality.
  void overrule() { assessment_.is_optimal = assessment_.is_polished = false; }
  /// Learns the local curvature from a step that leaves the point last assessed.
  void observe_step(const Point& from, const Point& to);
  void forget_curvature();
  [[nodiscard]] bool knows_curvature() const { return objective_curvature_.is_known(); }
  [[nodiscard]] double steepest_curvature() const { return lagrangian_curvature_.steepest(); }

  // All of the last assessment.
  [[nodiscard]] const Assessment& assessment() const { return assessment_; }
  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  [[nodiscard]] const Vector& bound_multipliers() const { return bound_multipliers_; }
  [[nodiscard]] Vector residual(const Point& point) const {
    return is_screened_ && !limits_.has_bounds ? Vector(point.gradient()) : residual_;
  }
  /// 1 and then |λ|: how much each function matters to stationarity.
  [[nodiscard]] const Vector& weights() const { return weights_; }

  /// The violation of a row as a distance in x, beyond noise.
  [[nodiscard]] double distance(const Point& point, Index row) const;
  [[nodiscard]] double feasibility_tolerance() const { return feasibility_tolerance_; }

 private:
  bool fails_at_a_glance(const Point& point);
  bool measure_feasibility(const Point& point);
  void measure_stationarity(const Point& point);
  bool may_fall_further(const Point& point, double effect);
  [[nodiscard]] bool is_plausible(const Point& point) const;
  void sum_rows(const Point& point);
  void choose_bound_multipliers(const Point& point);
  bool drop_inactive_multipliers(const Point& point);
  [[nodiscard]] double slack(const Point& point, Index row) const;

  const Evaluator& evaluator_;
  const Limits& limits_;
  double tolerance_;
  double feasibility_tolerance_;
  Curvature objective_curvature_, lagrangian_curvature_;

  std::optional<Index> first_fine_iteration_;  // with small residuals in the user's units
  double previous_f_ = infinity;
  double highest_f_ = 0;
  double f_unit_ = 0;  // the largest value or slope so far

  Assessment assessment_;
  Activity activity_ = Activity::by_distance;
  bool is_screened_ = false;  // whether a glance was enough
  Vector multipliers_, bound_multipliers_, weights_;
  Vector residual_, terms_, derivative_error_;
  Vector change_;
};

}  // namespace talweg::detail
