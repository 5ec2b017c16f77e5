#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// What an accepted step achieved.
struct Advance {
  double alpha = 1;  ///< the share of the step that the search kept
  double decrease;   ///< of the merit function
  double noise;      ///< the decrease that would mean nothing
};

/// Notices when steps that the search accepts no longer lead anywhere.
class Progress {
 public:
  /// `patience` is how many steps in a row may show no gain.
  explicit Progress(Index patience = 5) : patience_(patience) {}

  /// `error` is the distance from the goal at the point that the step left.
  void record(const Advance& advance, double error) {
    // Once the merit function is down to its noise, only the error shows progress.
    const bool is_closer = error < 0.7 * least_error_;
    if (is_closer) least_error_ = error;
    const bool is_real = advance.decrease > 4 * advance.noise;
    idle_steps_ = is_real || is_closer ? 0 : idle_steps_ + 1;
    tiny_steps_ = advance.alpha < 1e-3 && !is_closer ? tiny_steps_ + 1 : 0;
    short_steps_ = advance.alpha < 0.15 && !is_closer ? short_steps_ + 1 : 0;
  }

  [[nodiscard]] bool is_stuck() const {
    return idle_steps_ >= patience_ || tiny_steps_ >= 5 || short_steps_ >= 20;
  }

  /// Gives a remedy the time to work.
  void restart() { idle_steps_ = tiny_steps_ = short_steps_ = 0; }

 private:
  Index patience_;
  double least_error_ = infinity;
  // Each counts steps in a row.
  Index idle_steps_ = 0;
  Index tiny_steps_ = 0;
  Index short_steps_ = 0;
};

}  // namespace talweg::detail
