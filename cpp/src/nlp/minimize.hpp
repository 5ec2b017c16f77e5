#pragma once

#include "nlp/methods.hpp"

namespace talweg::detail {

/// The solver behind `minimize`, for any model. A solve is a loop over runs of a method: each ends
/// with the verdict, or with a better start or better scales for the next.
class NlpEngine {
 public:
  /// The options must have passed `require_valid_for_method`. `monitor` is the model's.
  NlpEngine(NlpModel& model, const MinimizeOptions& options, Monitor& monitor);
  NlpEngine(NlpModel&, MinimizeOptions&&, Monitor&) = delete;

  /// It may be called again after `Monitor::restart`, and then reuses its workspace.
  Result solve(const Vector& x0);

  [[nodiscard]] const Workspace& workspace() const { return workspace_; }

 private:
  Outcome run_scaled(const Start& start);
  Outcome run(NlpModel& model, const SmoothOptions& scaled_options, const Start& start);

  NlpModel& model_;
  const MinimizeOptions& options_;
  Monitor& monitor_;
  Vector given_lengths_;  // empty without `x_scale`
  Workspace workspace_;
};

}  // namespace talweg::detail
