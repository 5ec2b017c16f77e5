/// The attempt to beat a point, which comes before every success.
///
/// The first-order conditions also hold at a maximum, at a saddle, on a plateau, along a flat
/// valley, and where differences straddle a kink. So this measures the curvature on the active
/// face, and looks for a better feasible point
///  - along the Newton step, if that promises a significant gain;
///  - along negative curvature, and along the floor of a valley that has none;
///  - far along each variable that moves nothing;
///  - at a kink, against the nearby gradients.
///
/// A point at which a method has stalled may fail the first-order test by noise alone. It is
/// accepted if the test holds at the minimizer of the measured model, and noise hides the gain of
/// going there.
#pragma once

#include <cstdint>

#include "nlp/model/evaluator.hpp"
#include "nlp/model/smooth_objective.hpp"
#include "nlp/termination/optimality.hpp"
#include "nlp/termination/reduced_hessian.hpp"

namespace talweg::detail {

/// After so many better points a solve stalls.
inline constexpr int max_escapes = 20;

struct ChallengeResult {
  enum class Kind : std::uint8_t {
    minimum,
    noisy_minimum,
    minimum_on_kink,
    better_point,
    kink,         ///< that is not proved to be a minimum
    plateau,      ///< f changes far along a variable, and comes back to its level
    unexplained,  ///< the residuals are more than noise
  };

  Kind kind = Kind::unexplained;
  Vector better_x{};
  /// What `better_x` gains. For a minimum that noise or a kink limits, what may be left to gain.
  double gain = 0;
  /// With which the first-order test holds at a minimum, if noise does not limit it.
  double objective_scale = 0;
  /// The steepest that was measured, over the lengths.
  double curvature = infinity;
  Index function = 0;   ///< that has the kink, among the 1 + m
  Index variable = -1;  ///< of the kink or the plateau; for a minimum, one without effect
  /// Whether weakly active constraints may or may not block a negative curvature: they have too
  /// many faces to try, or they bend.
  bool may_be_saddle = false;
  /// Whether the duality gap exceeds √τ·|f|, while a step of ℓⱼ in some xⱼ changes f by less than
  /// √τ·φ.
  bool doubts_scales = false;
  /// Whether some direction has no curvature that can be measured.
  bool is_singular = false;
  /// Whether there is a kink at the point.
  bool has_kink = false;
  /// At a smooth minimum without rows, if the options ask for it.
  MeasuredCurvature measured{};

  [[nodiscard]] bool is_success() const {
    return kind == Kind::minimum || kind == Kind::noisy_minimum || kind == Kind::minimum_on_kink;
  }
};

struct ChallengeOptions {
  HessianProducts hessian;
  /// The relative step of the differences behind the gradient, or 0 if it is exact.
  double difference_step = 0;
  /// Whether a point that passes the test may owe that to differences across a kink.
  bool may_straddle_kink = false;
  /// Whether the residuals are small over the lengths, and not in the user's units.
  bool passes_only_when_scaled = false;
  /// Whether a variable is on a plateau if f rises anywhere along it. Otherwise a hinge, such as
  /// max(x, 0)², has its minima on the side where it is constant.
  bool refuses_hinges = false;
  /// ‖∇f∘ℓ‖∞ at the start, or 0 if the method has hardly left the start.
  double first_slope = 0;
  /// The gain that counts as significant at a point far from the candidate.
  double minor_gain = 0;
  /// What the last better point gained, if there was one.
  double last_gain = infinity;
  /// The step of a model that the method knows to be accurate, if it has one.
  std::optional<ReducedHessian::NewtonStep> model_step;
  bool reports_curvature = false;
};

ChallengeResult challenge(SmoothObjective& objective, const KktCandidate& at,
                          const ChallengeOptions& options);

/// Products that take about as much work as a solve of so many iterations, and on a small problem
/// enough to see every direction.
HessianProducts plan_products(std::function<void(const Vector& v, Vector& product)> multiply,
                              double step, Index variables, Index iterations);

/// What kind of point it is at which the first-order conditions hold.
struct StationaryPoint {
  enum class Kind : std::uint8_t { minimum, saddle, maximum };
  Kind kind = Kind::minimum;
  /// Unless it is a minimum, a step of about one length that the active constraints allow to first
  /// order, and along which the Lagrangian curves down.
  Vector way_down;
};

/// Judges by the whole reduced Hessian, in O(n³). `minimum` means that it found no way down.
StationaryPoint classify(Evaluator& evaluator, const KktCandidate& at);

}  // namespace talweg::detail
