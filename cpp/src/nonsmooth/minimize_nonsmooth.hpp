/// Assembles and runs a nonsmooth method, for a user's oracle or as the master of a decomposition.
#pragma once

#include "nonsmooth/oracles.hpp"

namespace talweg::detail {

inline constexpr Index max_oracle_iterations = 20000;

/// Checks the options, finds a start, scales the problem, and runs the method.
Result run_nonsmooth_method(Oracles& oracles, const Vector& x0, const NonsmoothOptions& options,
                            Monitor& monitor);

}  // namespace talweg::detail
