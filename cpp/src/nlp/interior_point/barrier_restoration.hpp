#pragma once

#include <functional>

#include "nlp/interior_point/barrier_step.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Minimizes ½‖r‖² within the bounds, by damped Newton steps with a barrier of its own, until
/// `is_enough` says so. A stationary point may be a saddle, so it reports `least_violation` only if
/// a descent from nearby ends no lower. `at.y` and the z are left without meaning.
Restoration restore_interior(Termination& termination, const BarrierProblem& problem,
                             BarrierHessian& hessian, Point& point, BarrierPoint& at,
                             const std::function<bool()>& is_enough);

}  // namespace talweg::detail
