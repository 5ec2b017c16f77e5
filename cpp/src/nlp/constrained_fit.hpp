#pragma once

#include <talweg/least_squares.hpp>

namespace talweg::detail {

/// By the default method of `minimize`, with JᵀJ for the Hessian of the cost: the generalized
/// Gauss–Newton method. A constraint adds its curvature if it brings its Hessian. The test of
/// success measures the true curvature.
LeastSquaresResult fit_under_constraints(const LeastSquaresProblem& problem, const Vector& x0,
                                         const LeastSquaresOptions& options);

}  // namespace talweg::detail
