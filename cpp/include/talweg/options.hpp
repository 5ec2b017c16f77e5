#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <talweg/result.hpp>

namespace talweg {

inline constexpr double default_tolerance = 1e-7;

/// What every solver takes. All limits are hard.
struct Options {
  /// Relative accuracy asked of the optimality conditions.
  double tolerance = default_tolerance;
  /// Unset, the method chooses a generous limit.
  std::optional<Index> max_iterations;
  /// Calls of the objective, those for differences included.
  Index max_evaluations = std::numeric_limits<Index>::max();
  /// In seconds.
  double time_limit = infinity;
  /// Keep each iteration's figures in `Result::history`.
  bool history = false;

  /// Receives the iteration log a line at a time.
  std::function<void(std::string_view line)> log;
  /// Sees each accepted iterate after the start, and returns true to stop.
  std::function<bool(const Vector& x, const Iteration& figures)> callback;
  /// Called about twenty times a second. It interrupts the solve by throwing.
  std::function<void()> poll;
};

}  // namespace talweg
