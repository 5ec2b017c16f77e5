#pragma once

#include <memory>

#include "nlp/model/graph_model.hpp"
#include "nlp/warm_start.hpp"

namespace talweg::detail {

/// Refers to a problem in either form, closures or a graph, and makes what each solve of it needs.
class StatedProblem {
 public:
  StatedProblem(const Problem& problem) : closures_(&problem) {}
  StatedProblem(const GraphProblem& problem) : graph_(&problem) {}

  /// Checks the options, and sets the default limit on iterations.
  [[nodiscard]] Monitor make_monitor(const MinimizeOptions& options) const;
  [[nodiscard]] std::unique_ptr<ParametricModel> make_model(
      const Vector& x0, Monitor& monitor, const MinimizeOptions& options,
      const SolverArguments& changes = {}) const;

  [[nodiscard]] bool has_parameters() const {
    return (graph_ ? graph_->parameters : closures_->parameters).size() > 0;
  }
  /// From the multipliers that come with the problem, if any do.
  [[nodiscard]] std::optional<NlpWarmStart> own_warm_start(const Vector& x0) const;

 private:
  const Problem* closures_ = nullptr;
  const GraphProblem* graph_ = nullptr;
};

}  // namespace talweg::detail
