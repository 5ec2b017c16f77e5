#pragma once

#include "nonsmooth/oracles.hpp"

namespace talweg::detail {

struct Refusal {
  Status status;
  std::string message;  ///< empty for the usual one
};

/// Evaluates `start`, which is x0 within the bounds. It is first projected on the linear
/// constraints, and then on the feasibility cuts for as long as it draws any. It keeps those cuts.
std::optional<Refusal> find_feasible_start(Oracles& oracles, const Vector& x0, Sample& start,
                                           Monitor& monitor);

}  // namespace talweg::detail
