#pragma once

#include <optional>
#include <talweg/result.hpp>

#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// What an earlier result gives to a solve, in the user's units.
struct NlpWarmStart {
  /// Throws `std::invalid_argument` if the parts of the result do not fit each other.
  static NlpWarmStart of(const Result& result);
  /// These throw it if the result is that of another problem.
  void require_variables(Index n) const;
  void require_rows(Index m) const;

  /// The first run's start. `scales` are the user's own, or empty for those of the result.
  [[nodiscard]] Start start_within(const Bounds& bounds, Vector scales) const;

  Vector x, multipliers, bound_multipliers;
  std::optional<Scales> found_scales;  ///< absent from a result of version 0.1
};

}  // namespace talweg::detail
