#pragma once

#include <cstdint>

#include "nlp/model/point.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// What a solver is told about its iterate.
enum class Action : std::uint8_t {
  step,    ///< go on
  redo,    ///< the point's derivatives have been refined: compute the step again
  finish,  ///< converged or diverged: return `Stop::finished`
};

/// Why a solver returned. Note that a solver cannot say "solved".
enum class Stop : std::uint8_t {
  finished,         ///< it was told to
  no_progress,      ///< nothing left to try
  least_violation,  ///< at a local minimum of the violation, which is not zero
};

/// All that a descent method sees of a problem that has bounds at most. A general objective and a
/// sum of squares both implement it, and share the loops.
class SmoothObjective {
 public:
  virtual ~SmoothObjective() = default;

  [[nodiscard]] virtual const Bounds& bounds() const = 0;
  [[nodiscard]] virtual Monitor& monitor() = 0;
  /// False if a gradient costs many values.
  [[nodiscard]] virtual bool has_cheap_gradient() const = 0;

  /// Tests the iterate, and shows it to the user.
  virtual Action review(Point& point) = 0;
  /// How far the last review was from success, which is at 1.
  [[nodiscard]] virtual double error() const = 0;

  /// Moves `trial.x` into the bounds and sets the values. False unless they are finite.
  [[nodiscard]] virtual bool evaluate(Point& trial) = 0;
  /// Sets the rest of the trial that was evaluated last. False unless that is finite.
  [[nodiscard]] virtual bool differentiate(Point& trial) = 0;
  /// The same with the shortest differences, if any, which are least likely to straddle a kink.
  [[nodiscard]] virtual bool differentiate_one_sided(Point& trial) { return differentiate(trial); }
  /// Counts the step, and makes `next` the iterate. `next` is left with storage to reuse.
  virtual void advance(Point& point, Point& next) = 0;
  /// Makes x the iterate, as one step. False unless all is finite there.
  [[nodiscard]] bool jump(Point& point, const Vector& x) {
    monitor().before_step();
    Point next = point;
    next.x = x;
    if (!evaluate(next) || !differentiate(next)) return false;
    advance(point, next);
    return true;
  }

  /// For a solver that is stuck: rules out the causes that are not its own, such as inexact
  /// derivatives and noise. True if it should try again.
  virtual bool refine_estimates(Point& point) = 0;
};

}  // namespace talweg::detail
