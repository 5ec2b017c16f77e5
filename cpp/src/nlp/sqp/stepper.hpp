/// The loop of the local, reduced, truncated and feasible SQP methods, and of the second-order
/// method.
///
/// It adds one thing to their sources: a method that stalls is reset where it is, for as long as
/// that gains anything.
#pragma once

#include <optional>

#include "nlp/globalization/progress.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

class Stepper {
 public:
  virtual ~Stepper() = default;

  /// Drops what earlier steps have gathered. It is called before the first step too.
  virtual void reset(const Point& point) = 0;
  /// Begins an iteration, and returns an estimate of the multipliers.
  virtual Vector prepare(const Point& point) = 0;
  /// Ends it. On success `next` is evaluated and differentiated.
  virtual std::optional<AcceptedStep> step(const Point& point, Point& next) = 0;

  /// Whether to go on although the first-order conditions hold, as at a saddle point.
  virtual bool wants_to_leave(const Point& /*point*/) { return false; }
  /// Throws `Breakdown` if it knows why it has stalled.
  virtual void explain_stall() const {}
};

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop iterate(Termination& termination, Point& point, Stepper& method);

}  // namespace talweg::detail
