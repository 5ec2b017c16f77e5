#include "nlp/stated_problem.hpp"

#include "nlp/method_table.hpp"
#include "nlp/model/closure_model.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Monitor StatedProblem::make_monitor(const MinimizeOptions& options) const {
  require_valid(options);
  require_valid_for_method(options);
  require_valid_scales(options);
  constexpr Index constrained_iterations = 5000;
  // An iteration without constraints is cheap, and a curved valley takes thousands.
  constexpr Index unconstrained_iterations = 15000;
  const bool has_rows = graph_ ? !graph_->blocks.empty() : !closures_->constraints.empty();
  return {options, has_rows ? constrained_iterations : unconstrained_iterations,
          ObjectiveView{.sign = graph_ && graph_->maximize ? -1.0 : 1.0}};
}

std::unique_ptr<ParametricModel> StatedProblem::make_model(const Vector& x0, Monitor& monitor,
                                                           const MinimizeOptions& options,
                                                           const SolverArguments& changes) const {
  if (closures_) return std::make_unique<ClosureModel>(*closures_, x0, monitor, changes);
  return std::make_unique<GraphModel>(*graph_, x0, monitor, changes, may_use_hessian(options));
}

std::optional<NlpWarmStart> StatedProblem::own_warm_start(const Vector& x0) const {
  if (!graph_ || max_norm(graph_->multipliers) == 0) return std::nullopt;
  return NlpWarmStart{x0, graph_->multipliers, Vector::Zero(x0.size()), std::nullopt};
}

}  // namespace talweg::detail
