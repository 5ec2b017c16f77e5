#pragma once

#include <limits>
#include <talweg/least_squares.hpp>

#include "support/monitor.hpp"

namespace talweg::detail {

inline constexpr Index max_fit_iterations = 5000;

/// What a caller inside the library may ask of a fit, beyond the user's options.
struct FitRules {
  /// Skips the check of the Jacobian against finite differences.
  bool trusts_jacobian = false;
  /// Skips the second attempt after a stall.
  bool tries_once = false;
  bool skips_covariance = false;
  /// The fit ends as stalled after this many iterations.
  Index patience = std::numeric_limits<Index>::max();
};

/// Runs the method that the options name. The caller finishes the monitor.
///
/// Levenberg–Marquardt scales its trust region by the column norms of J. A parameter with a small
/// column, such as b in a·exp(bt) for a small a, then takes long steps, which can lead into an
/// unbounded valley. So after a stall it starts once more, with the region scaled by x₀.
LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules = {});

}  // namespace talweg::detail
