/// One iteration of each method that follows the central path. With δ = ‖xs/μ − 1‖₂:
///
///     21.3  small neighbourhood   centre fully; then the longest affine step with δ ≤ ½
///     21.7  modified field        the same, along an arc that suits degenerate pairs
///     21.9  large neighbourhood   the best centring; then that arc, in 0.01 ≤ xs/μ ≤ 100
///     24.1  largest step          the least μ between the two steps' ends with δ ≤ ¼
///     24.3  safeguarded           the same with δ ≤ ½, after centring where that helps
///
/// From an infeasible start the first two are 22.8. The numbers are those of the algorithms in
/// Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006). Departures:
/// - The edge of a neighbourhood is found by marching and bisection, which serves lines and arcs.
///   No step cuts μ by more than 1e-12, or the pairs would be mere rounding.
/// - The best centring step is the best of a geometric series.
/// - Rounding may leave an iterate outside. It is then only centred, by a shorter step if need be.
/// - Mehrotra's method is not in the book. It keeps no neighbourhood, and is the fastest.
#pragma once

#include <talweg/qp.hpp>

#include "convex/path_following/path.hpp"

namespace talweg::detail {

/// False if it could not move.
bool take_path_step(Path& path, QpVariant variant);

/// δ. It is infinite unless x and s are positive.
double proximity(const Pair& point, double mu);

}  // namespace talweg::detail
