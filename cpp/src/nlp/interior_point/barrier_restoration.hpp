#pragma once

#include <functional>

#include "nlp/interior_point/barrier_step.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// The feasibility restoration phase. It minimizes ½‖r‖² within the bounds, by Levenberg–Marquardt
/// steps with a barrier of its own, until `is_enough` holds. A descent that fails is repeated from
/// a random point nearby. So is one that ends at a stationary point, which may be a saddle, before
/// `least_violation` is reported. It overwrites `at.y` and the z.
Restoration barrier_restoration(Termination& termination, const BarrierProblem& problem,
                                BarrierHessian& hessian, NewtonSystem& system, Point& point,
                                BarrierPoint& at, const std::function<bool()>& is_enough);

}  // namespace talweg::detail
