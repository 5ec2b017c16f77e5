/// The one place that guesses the lengths of the variables.
///
/// A length is 1 in the user's units, or the range of the bounds if that is less, until there is
/// evidence against it. The evidence is imbalance: over its length, each variable should change
/// each function about as much as the others do. Tukey's median polish of the logarithms of those
/// changes gives the factors, and is not swayed by a few entries that vanish by chance. A sample of
/// the functions must bear the new lengths out.
///
/// Balance leaves one factor for all variables open. It is chosen so that most lengths stay, or
/// match the magnitudes of their variables; so a far origin alone changes nothing.
#pragma once

#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

// Each returns a power of two for each variable by which to rescale it, or nothing if all are
// within three decades of their lengths.

/// From the first derivatives. It evaluates the functions only if they give cause.
Vector estimate_scales_at_start(Evaluator& evaluator, const Point& point);

enum class Evidence : std::uint8_t {
  any,
  tiny_variables,  ///< only that a variable near 0 has features of its own size
};
/// Where a method has stopped, the gradient says little. This measures the curvature of the
/// Lagrangian along each variable.
Vector estimate_scales_at_stop(Evaluator& evaluator, const Point& point, const Vector& multipliers,
                               Evidence evidence);

/// A violation that is small beside the lengths may be large beside the terms of its row. If
/// removing it changes f by more than `visible_change`, those terms give the lengths.
Vector estimate_scales_of_violation(Evaluator& evaluator, const Point& point,
                                    double visible_change);

/// The scales that give the variables the lengths which an earlier solve found.
Vector scales_from_lengths(const Bounds& bounds, const Vector& x, const Vector& lengths);

}  // namespace talweg::detail
