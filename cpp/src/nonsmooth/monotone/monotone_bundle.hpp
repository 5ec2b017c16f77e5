/// A bundle method that needs no resolvent. The shortest mean ŝ of the values within ρ of x gives
/// the trial point x − ρŝ/‖ŝ‖. If its value agrees with ŝ, it separates x from the zeros (a serious
/// step); otherwise it shortens ŝ (a null step).
///
/// Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), outline it in
/// §11.2.3. Departures:
/// - The serious test, sᵀŝ ≥ m‖ŝ‖², does not depend on the scale of T.
/// - ρ takes the place of the line search. It grows after a quick serious step, and shrinks when ŝ
///   gets short.
/// - The step projects on the half-spaces of all values in memory, and not only on the last.
#pragma once

#include "nonsmooth/monotone/zero_search.hpp"

namespace talweg::detail {

Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor);

}  // namespace talweg::detail
