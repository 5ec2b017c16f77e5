/// The subgradient method: steps of a given length against the subgradient, projected on the
/// bounds. The values do not fall, so the result is the record. It has no test of success, but for
/// a subgradient of zero or a value that reaches the target.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 9.2 and §9.3.1. Departure: the book has no bounds. What they block is left out of the
/// direction.
#pragma once

#include "nonsmooth/nonsmooth_termination.hpp"

namespace talweg::detail {

Status run_subgradient_method(Oracles& oracles, Sample point, double first_length,
                              const NonsmoothOptions& options, NonsmoothTermination& termination,
                              Monitor& monitor);

}  // namespace talweg::detail
