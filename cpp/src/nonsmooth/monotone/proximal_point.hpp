/// The hybrid extragradient proximal point method.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// (11.17)–(11.19). Departures:
/// - The printed test and step can move away from the zero. The error is compared with σ²‖y − x‖²
///   alone, and the step is the projection, which for an exact resolvent is the same.
/// - μ falls while the test is passed with ease, and rises when it fails.
#pragma once

#include "nonsmooth/monotone/zero_search.hpp"

namespace talweg::detail {

Status run_proximal_point(ZeroSearch& search, Vector x, Monitor& monitor);

}  // namespace talweg::detail
