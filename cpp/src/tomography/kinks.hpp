/// Finishes an inversion whose minimum lies on kinks. Where a ray's first arrival changes from one
/// reflection to another, the gradient of the cost jumps, and none is zero at such a minimum.
///
/// This is a proximal bundle method in the metric H = JᵀJ, so its first step is that of
/// Gauss–Newton. The cost is not convex. So linearization errors give way to the subgradient
/// locality measures of Kiwiel, Methods of Descent for Nondifferentiable Optimization (1985),
/// chapter 3. It succeeds when the aggregate ĝ, with its error ε, has ĝᵀH⁻¹ĝ + ε ≤ 10·tol·cost, or
/// when the cost is rounding error.
#pragma once

#include "support/monitor.hpp"
#include "tomography/misfit.hpp"

namespace talweg::detail {

/// Goes on from `result`, and gives it a new status. It also stalls once it has halved the cost,
/// since its metric may then be out of date.
void minimize_on_kinks(Misfit& misfit, double tolerance, Monitor& monitor, Result& result);

}  // namespace talweg::detail
