/// The QP of a local SQP iteration, whose Hessian L may be indefinite:
///
///     ∇fᵀd + ½dᵀLd   subject to   lower ≤ c + Jd ≤ upper,   lb ≤ x + d ≤ ub.
///
/// It may have many stationary points. All but the shortest are parasitic (Bonnans et al., §15.1).
#pragma once

#include "nlp/globalization/merit.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// The stationary point of least norm. Throws `Breakdown` if it finds none.
///
/// Finding it is NP-hard. So this tries a limited number of working sets, beginning with that of
/// `multipliers`, which is the right one near a regular solution. With a few inequalities it tries
/// them all.
Step shortest_stationary_step(Evaluator& evaluator, const Point& point, const Matrix& L,
                              const Vector& multipliers);

/// The λ of the right signs that make ∇f + Jᵀλ least. A row with two limits counts by the nearer
/// one, and a bound only if it is active.
Vector least_squares_multipliers(Evaluator& evaluator, const Point& point);

}  // namespace talweg::detail
