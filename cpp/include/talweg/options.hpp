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
  /// How many threads a large sparse factorization may use. The result does not depend on it.
  Index factorization_threads = 1;

  /// Receives the iteration log a line at a time.
  std::function<void(std::string_view line)> log;
  /// Sees each accepted iterate after the start, and returns true to stop.
  std::function<bool(const Vector& x, const Iteration& figures)> callback;
  /// Called about twenty times a second. It interrupts the solve by throwing.
  std::function<void()> poll;
};

/// `none` takes the step as it is computed.
enum class LineSearch { automatic, wolfe, goldstein, armijo, exact, none };

/// How derivatives that are not given are approximated at first. The solver refines both choices
/// when it needs more accuracy.
struct DifferenceOptions {
  bool central = false;
  /// The least step of each variable (or one for all), absolute and relative to its size.
  Vector absolute_step, relative_step;
  /// Receives, as rows, points at which the functions without derivatives are about to be called.
  /// A slow model can evaluate them in parallel, and answer those calls from its store.
  std::function<void(const RowMatrix& points)> foresee;
  /// Whether a fit counts its calls for differences in `nfev` and against `max_evaluations`.
  bool are_counted = true;
};

/// What the solvers of smooth nonlinear problems take.
struct SmoothOptions : Options {
  LineSearch line_search = LineSearch::automatic;
  DifferenceOptions differences;
  /// Compare the given derivatives with differences at the start, and stall if one is wrong.
  bool check_derivatives = false;
  /// A change in the objective that counts as large. Unset, it is estimated.
  std::optional<double> objective_scale;
  /// The relative error of the functions. Unset, it is measured when it seems to matter.
  std::optional<double> noise;
};

}  // namespace talweg
