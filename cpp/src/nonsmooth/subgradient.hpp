/// The projected subgradient method, with constant, diminishing, geometric or Polyak step lengths.
/// It is not a descent method, so the result is the best point. It has no termination test, but for
/// a subgradient of zero or a value that reaches the target.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 9.2 and §9.3.1. Departure: the book has no bounds. Blocked entries of the direction are zeroed.
#pragma once

#include "nonsmooth/termination.hpp"

namespace talweg::detail {

Status run_subgradient_method(Oracles& oracles, Sample point, double first_length,
                              const NonsmoothOptions& options, NonsmoothTermination& termination,
                              Monitor& monitor);

}  // namespace talweg::detail
