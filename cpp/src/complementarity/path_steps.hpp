/// One iteration of each method that follows the central path. With δ = ‖xs/μ − 1‖₂:
///
///     small neighbourhood    centre fully; then the longest affine step with δ ≤ ½ Algorithm 21.3
///     modified field         the same, along an arc that suits degenerate pairs      21.7
///     large neighbourhood    the best centring; then that arc, in 0.01 ≤ xs/μ ≤ 100  21.9
///     largest step           the least μ between the two steps' ends with δ ≤ ¼      24.1
///     safeguarded            the same with δ ≤ ½, after centring where that helps    24.3
///
/// From an infeasible start the first two are Algorithm 22.8.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006).
/// Departures:
/// - The edge of a neighbourhood is found by marching and bisection, which serves lines and arcs.
/// - The best centring step is the best of a geometric series.
/// - Mehrotra's method is not in the book. It keeps no neighbourhood, and is the fastest.
#pragma once

#include <talweg/qp.hpp>

#include "complementarity/path.hpp"

namespace talweg::detail {

/// False if it could not move.
bool take_path_step(Path& path, QpVariant variant);

/// δ. It is infinite unless x and s are positive.
double proximity(const Pair& point, double mu);

}  // namespace talweg::detail
