#pragma once

#include <talweg/solver.hpp>

#include "nlp/minimize.hpp"

namespace talweg::detail {

/// What a `Solver` carries from one solve to the next. It refers to no problem, so Python can
/// state its problem anew for each.
class SolverMemory {
 public:
  /// Serves the next solve, in place of the last solution.
  void start_from(const Result& result) { warm_start_ = NlpWarmStart::of(result); }

  /// `x0` is the problem's own start.
  const Result& solve(const StatedProblem& problem, const Vector& x0,
                      const SolverArguments& arguments, const MinimizeOptions& options);
  /// The problem and the arguments are those of the last solve.
  Sensitivity sensitivity(const StatedProblem& problem, const SolverArguments& arguments,
                          const MinimizeOptions& options);

 private:
  Workspace workspace_{.outlasts_solve = true};
  std::optional<NlpWarmStart> warm_start_;
  Result last_;  // stalled while a solve is under way, and so after an exception
};

}  // namespace talweg::detail
