/// The loop of every line-search method for
///
///     minimize f(x)   subject to   lb ≤ x ≤ ub.
///
/// A `Direction` proposes d, a search finds t, and the direction learns from the step. With bounds
/// the search follows the projection of x + td, so that one step can reach many of them.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §2.4.
#pragma once

#include <cstdint>

#include "nlp/globalization/line_search.hpp"
#include "nlp/model/smooth_objective.hpp"
#include "nlp/quasi_newton/secant.hpp"

namespace talweg::detail {

/// What the length of a direction means.
enum class Scaling : std::uint8_t {
  none,
  estimated,  ///< t = 1 is the step to try, unless it is wild
  exact,      ///< t = 1 is the step to try
};

class Direction {
 public:
  virtual ~Direction() = default;

  /// Sets d, which must not lead out of an active bound.
  virtual Scaling compute(const Point& point, Vector& d) = 0;
  /// Sees the step from the point of the last `compute`.
  virtual void learn(const Secant& /*secant*/) {}
  /// Forgets what was learnt. False if there was nothing.
  virtual bool forget() { return false; }
};

struct DescentOptions {
  SearchRule rule;
  /// The step to try first: at every iteration without a search, and otherwise at the first.
  std::optional<double> step;
};

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop descend(SmoothObjective& objective, Point& point, Direction& direction,
             DescentOptions options);

}  // namespace talweg::detail
