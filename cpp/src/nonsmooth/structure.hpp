#pragma once

#include <cstdint>
#include <optional>
#include <talweg/result.hpp>

#include "nonsmooth/sample.hpp"

namespace talweg::detail {

class Bundle;
struct Candidate;

/// What the test of a bundle's centre finds.
enum class Finding : std::uint8_t {
  unfinished,
  too_short,   ///< the model promises nothing nearby, but may farther away
  revised,     ///< the bounds were widened, so the candidate is out of date
  ill_scaled,  ///< the aggregate is small, but not in the metric of the subgradients
  optimal,
  infeasible,
};

/// An objective that is a sum over blocks, and stands for another problem.
class Structure {
 public:
  virtual ~Structure() = default;

  /// Asks the blocks at `sample.x`. The values and subgradients come sized, and zero.
  virtual void evaluate(Sample& sample) = 0;
  /// A cut at x from each block's own model, if those are kept.
  virtual std::optional<Sample> estimate(const Vector& x) = 0;
  /// Has the last word on the master's finding. `resolution` is the least change of f that matters.
  virtual Finding review(Finding found, const Bundle& bundle, const Candidate& candidate,
                         double resolution) = 0;
  /// Turns the master's result into the user's.
  virtual void translate(Result& result) const = 0;
};

}  // namespace talweg::detail
