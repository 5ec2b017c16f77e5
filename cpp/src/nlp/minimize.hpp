#pragma once

#include "nlp/methods.hpp"
#include "nlp/stated_problem.hpp"

namespace talweg::detail {

Result minimize(const StatedProblem& problem, const Vector& x0, const MinimizeOptions& options);

/// Whether another start might do better, which is not so after a success or an interruption.
inline bool is_dead_end(Status status) {
  return status == Status::stalled || status == Status::infeasible ||
         status == Status::evaluation_failed;
}

/// The solver behind `minimize`, for any model. A solve is a loop over runs of a method: each ends
/// with the verdict, or with a better start or better scales for the next.
class NlpEngine {
 public:
  /// `monitor` is the model's.
  NlpEngine(NlpModel& model, const MinimizeOptions& options, Monitor& monitor,
            Workspace& workspace);
  NlpEngine(NlpModel&, MinimizeOptions&&, Monitor&, Workspace&) = delete;

  /// If the warm start leads to a dead end, it starts again from x0.
  Result solve(const Vector& x0, const std::optional<NlpWarmStart>& warm = {});

  /// Where the last run stopped, which is not always the best point.
  [[nodiscard]] const Result& last_iterate() const { return last_iterate_; }

 private:
  Result solve_from(Start first);
  Outcome run_scaled(const Start& start);
  Outcome run(NlpModel& model, const SmoothOptions& scaled_options, const Start& start);

  NlpModel& model_;
  const MinimizeOptions& options_;
  Monitor& monitor_;
  Workspace& workspace_;
  Result last_iterate_;   // only for a workspace that outlasts the solve
  Vector given_lengths_;  // empty without `x_scale`
};

}  // namespace talweg::detail
