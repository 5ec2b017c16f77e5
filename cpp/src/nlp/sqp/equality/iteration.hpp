/// The methods for
///
///     minimize f(x)   subject to   c(x) = 0,
///
/// that split their step along the tangent space. All need a Jacobian of full rank.
#pragma once

#include "nlp/sqp/equality/tangent_space.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

class EqualityMethod {
 public:
  virtual ~EqualityMethod() = default;

  /// One iteration. `space` is at `point`, and may be moved. On success `next` is differentiated.
  virtual std::optional<Advance> step(const Point& point, TangentSpace& space, Point& next) = 0;
  /// Forgets what it has learnt.
  virtual void reset(const Point& point) = 0;
};

/// Runs the method as a `Stepper`, with the least-squares multipliers.
Stop iterate(Termination& termination, Point& point, TangentSpace& space, EqualityMethod& method);

}  // namespace talweg::detail
