#pragma once

#include <limits>
#include <talweg/least_squares.hpp>

#include "support/monitor.hpp"

namespace talweg::detail {

inline constexpr Index max_fit_iterations = 5000;

/// What a caller inside the library may ask of a fit, beyond the user's options.
struct FitRules {
  /// Spares the comparison of the Jacobian with differences.
  bool trusts_jacobian = false;
  /// Spares the second attempt after a stall.
  bool tries_once = false;
  /// After so many iterations the fit stalls.
  Index patience = std::numeric_limits<Index>::max();
};

/// Runs the method of the options, and returns the verdict.
///
/// Levenberg–Marquardt scales its region by the columns of J. A rate under a small amplitude then
/// takes long steps, which can lead into a valley that has no end. So after a stall it starts once
/// more, with the region scaled by the start itself.
/// The caller finishes the monitor.
LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules = {});

}  // namespace talweg::detail
