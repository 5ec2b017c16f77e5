/// The loop of every line-search method for
///
///     minimize f(x)   subject to   lb ≤ x ≤ ub.
///
/// A `Direction` proposes d, a line search finds t, and the step updates the direction. With bounds
/// the search follows the projection of x + td, so that one step can reach many of them.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §2.4.
#pragma once

#include <cstdint>

#include "nlp/globalization/line_search.hpp"
#include "nlp/model/smooth_objective.hpp"
#include "nlp/quasi_newton/secant.hpp"

namespace talweg::detail {

/// Whether a direction is scaled so that t = 1 is the step to try first.
enum class Scaling : std::uint8_t {
  none,       ///< its length means nothing
  estimated,  ///< yes, unless it is far longer than both x and the last step
  exact,      ///< yes
};

class Direction {
 public:
  virtual ~Direction() = default;

  /// Sets d, which must not lead out of an active bound.
  virtual Scaling compute(const Point& point, Vector& d) = 0;
  /// Takes in the step from the point of the last `compute`.
  virtual void update(const Secant& /*secant*/) {}
  /// Drops what the updates have gathered. False if there was nothing.
  virtual bool reset() { return false; }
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
