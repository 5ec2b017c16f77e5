/// Line-search SQP with a quasi-Newton matrix B, for
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
#pragma once

#include "core/supervisor.hpp"
#include "quasi_newton/damped_bfgs.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there, and the
/// last B in `hessian`.
Stop sqp(Supervisor& supervisor, Point& point, DampedBfgs& hessian);

}  // namespace talweg::detail
