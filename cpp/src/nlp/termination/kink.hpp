/// Finds a kink at a candidate, and tests the candidate by gradient sampling.
///
/// At a kink no single gradient vanishes. The measure is the point nearest to 0 in the hull of
/// nearby gradients of f plus the cone of those of the active constraints. The dual of the bundle
/// subproblem gives it, with each gradient weighted by its linearization error; its opposite is a
/// direction in which all of the sampled pieces fall.
#pragma once

#include <optional>

#include "nlp/termination/ray_search.hpp"

namespace talweg::detail {

/// The function, among the 1 + m, that has a kink within a step of this relative length. A second
/// difference grows with the square of the step if it is smooth, with the step at a kink, and not
/// at all across a jump, which counts as noise.
std::optional<Index> find_kink(SmoothObjective& objective, const KktCandidate& at, double length);

struct KinkTest {
  Index variable = 0;  ///< whose derivative jumps most
  /// What the sampled pieces leave to gain, if that proves a minimum.
  std::optional<double> accuracy;
};

/// It ends early if `rays` finds a better point.
KinkTest sample_gradients(SmoothObjective& objective, const KktCandidate& at, RaySearch& rays,
                          Index function);

}  // namespace talweg::detail
