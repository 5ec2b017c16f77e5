/// Tests for a stall: steps that are accepted, but lead nowhere.
#pragma once

#include <talweg/types.hpp>

#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// What an accepted step achieved.
struct AcceptedStep {
  double alpha = 1;  ///< the step size
  double decrease;   ///< of the merit function
  double noise;      ///< the error in that decrease
};

/// Counts consecutive steps that gain nothing or are very short.
class Progress {
 public:
  /// `patience` is how many steps in a row may show no gain.
  explicit Progress(Index patience = 5) : patience_(patience) {}

  /// `error` is the optimality error at the point that the step left.
  void record(const AcceptedStep& accepted, double error) {
    // Once the merit function is down to its noise, only the error shows progress.
    const bool is_closer = error < 0.7 * min_error_;
    if (is_closer) min_error_ = error;
    const bool is_real = accepted.decrease > 4 * accepted.noise;
    idle_steps_ = is_real || is_closer ? 0 : idle_steps_ + 1;
    tiny_steps_ = accepted.alpha < 1e-3 && !is_closer ? tiny_steps_ + 1 : 0;
    short_steps_ = accepted.alpha < 0.15 && !is_closer ? short_steps_ + 1 : 0;
  }

  [[nodiscard]] bool is_stuck() const {
    return idle_steps_ >= patience_ || tiny_steps_ >= 5 || short_steps_ >= 20;
  }

  /// Clears the counts, which gives a remedy the time to work.
  void restart() { idle_steps_ = tiny_steps_ = short_steps_ = 0; }

 private:
  Index patience_;
  double min_error_ = infinity;
  // Each counts steps in a row.
  Index idle_steps_ = 0;
  Index tiny_steps_ = 0;
  Index short_steps_ = 0;
};

/// Where a solver was last reset. Another reset makes sense only if it has improved since.
class ProgressSinceReset {
 public:
  void mark(const Point& point, const Assessment& now) {
    f_ = point.f();
    violation_ = now.kkt.feasibility;
    error_ = now.error;
  }

  /// True before the first mark. Then an infeasible point must have halved the violation, and a
  /// nearly feasible one must have lowered f beyond its noise, or the error tenfold.
  [[nodiscard]] bool has_improved(const Point& point, const Assessment& now) const {
    if (f_ == infinity) return true;
    if (!now.is_nearly_feasible) return now.kkt.feasibility < 0.5 * violation_;
    return point.f() < f_ - 1e-9 * point.scaled_1_norm(0) - 100 * point.noise[0] ||
           now.error < 0.1 * error_;
  }

  /// Whether f has fallen by a tenth. A method that follows curved constraints from outside may
  /// gain in f alone.
  [[nodiscard]] bool has_lowered_objective(const Point& point) const {
    return point.f() < f_ - 0.1 * std::abs(f_);
  }

 private:
  double f_ = infinity;
  double violation_ = infinity;
  double error_ = infinity;
};

}  // namespace talweg::detail
