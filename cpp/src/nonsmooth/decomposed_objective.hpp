#pragma once

#include <cstdint>
#include <optional>
#include <talweg/result.hpp>

#include "nonsmooth/oracles.hpp"

namespace talweg::detail {

class Bundle;
struct Candidate;

/// The result of the termination test at a stability centre.
enum class CentreStatus : std::uint8_t {
  not_converged,
  step_too_short,  ///< the predicted decrease is small, but perhaps only because the step is
  bounds_changed,  ///< the bounds were widened, so the master problem must be solved again
  ill_scaled,      ///< the aggregate is small, but not in the `SubgradientMetric`
  optimal,
  infeasible,
};

/// A sum over blocks, whose minimization solves the user's problem.
class DecomposedObjective {
 public:
  virtual ~DecomposedObjective() = default;

  /// Solves the blocks at `sample.x`. The values and subgradients come sized, and zero.
  virtual void evaluate(Sample& sample) = 0;
  /// The value and a subgradient at x of the disaggregated model, which is the sum of the blocks'
  /// own cutting-plane models. Nothing if those are not kept.
  virtual std::optional<Sample> disaggregated_cut(const Vector& x) = 0;
  /// May overrule the termination test, from what it knows of the user's problem. `resolution` is
  /// the least change of f that matters.
  virtual CentreStatus revise_status(CentreStatus status, const Bundle& bundle,
                                     const Candidate& candidate, double resolution) = 0;
  /// Turns a result for this objective into one for the user's problem.
  virtual void to_user_result(Result& result) const = 0;
};

}  // namespace talweg::detail
