/// Tells minima from other points at which the first-order conditions hold.
#pragma once

#include <cstdint>

#include "nlp/model/evaluator.hpp"
#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

struct StationaryPoint {
  enum class Kind : std::uint8_t { minimum, saddle, maximum };
  Kind kind = Kind::minimum;
  /// Unless it is a minimum, a step of about one length that the active constraints allow to first
  /// order, and along which the Lagrangian curves down.
  Vector way_down;
};

/// Judges by the whole reduced Hessian, in O(n³). `minimum` means that it found no way down.
StationaryPoint classify(Evaluator& evaluator, const KktCandidate& at);

}  // namespace talweg::detail
