#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/best_point.hpp"
#include "core/derivative_check.hpp"
#include "core/evaluator.hpp"
#include "core/monitor.hpp"
#include "core/optimality.hpp"

namespace talweg::detail {

/// Why a solver returned. Note that a solver cannot say "solved".
enum class Stop : std::uint8_t {
  finished,         ///< the supervisor said so
  no_progress,      ///< nothing left to try
  least_violation,  ///< at a local minimum of the violation, which is not zero
};

/// Stands between a solver of smooth problems and the user. The solver brings it each iterate; it
/// has the iterate tested, shown and remembered, says when to stop, and writes the result.
class Supervisor {
 public:
  enum class Order : std::uint8_t {
    step,    ///< go on
    redo,    ///< the point's derivatives are now sharper: compute the step again
    finish,  ///< converged or diverged: return `Stop::finished`
  };

  Supervisor(Evaluator& evaluator, Monitor& monitor, double tolerance, const Point& start);

  [[nodiscard]] Evaluator& evaluator() { return evaluator_; }
  [[nodiscard]] Monitor& monitor() { return monitor_; }
  [[nodiscard]] const OptimalityCheck& check() const { return check_; }
  [[nodiscard]] const BestPoint& best() const { return best_; }

  /// Runs `solver` from `point`, which need not be evaluated yet, and returns the verdict.
  template <class Solver>
  Result run(Point& point, const Solver& solver) {
    try {
      if (!start(point)) return fail_at_start(point);
      return conclude(point, solver());
    } catch (const Interruption& interruption) {
      return interrupted(interruption);
    }
  }

  /// Judges an iterate and the solver's estimate of its row multipliers.
  Order review(Point& point, const Vector& multipliers);
  /// Like `review`, for an iterate of a phase that does not seek optimality.
  const Assessment& show(const Point& point, const Vector& multipliers);
  /// Differentiates a trial point that the solver wants to accept. False if that fails.
  [[nodiscard]] bool differentiate(Point& trial);
  /// Counts the step, and makes `next` the iterate. `next` is left with storage to reuse.
  void advance(Point& point, Point& next);
  /// For a solver that is stuck: rules out the causes that are not its own, namely inexact
  /// derivatives, noise, and a test that lacks the local curvature. True if it should try again.
  bool investigate(Point& point);

 private:
  bool start(Point& point);
  bool sharpen(Point& point);
  bool measure_noise(Point& point);
  bool probe_curvature(const Point& point);
  [[nodiscard]] bool has_run_away(const Point& point) const;

  Result conclude(Point& point, Stop stop);
  std::optional<WrongDerivative> audit(Point& point);
  Result fail_at_start(const Point& point);
  Result interrupted(Interruption interruption);
  Result verdict(Status status, std::string message);

  Evaluator& evaluator_;
  Monitor& monitor_;
  OptimalityCheck check_;
  BestPoint best_;
  double start_f_ = 0;
  double start_size_ = 1;
  Vector probed_x_;
};

}  // namespace talweg::detail
