#pragma once

#include <memory>

#include "graph/graph_evaluator.hpp"
#include "nlp/model/parametric_model.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// A problem whose functions are the outputs of a graph.
struct GraphProblem {
  /// Consecutive rows that the user stated as one constraint.
  struct Block {
    Index rows;
    Vector lower, upper;
    bool keeps_feasible = false;
  };
  enum class SecondDerivatives : std::uint8_t {
    none,
    products,
    matrix,  ///< or products, if the graph has no plan for it
  };

  std::shared_ptr<const CompiledGraph> graph;
  std::vector<Block> blocks{};
  Vector lb{}, ub{};
  Vector parameters{};
  bool maximize = false;
  SecondDerivatives second_derivatives = SecondDerivatives::matrix;
  /// An estimate to start from. Empty or 0 if there is none.
  Vector multipliers{};
  UserNames names{};
};

/// A `GraphProblem` as a model. It calls no code of the user's.
class GraphModel final : public ParametricModel {
 public:
  /// No Hessian is planned unless the method `may_use_hessian`.
  GraphModel(const GraphProblem& problem, const Vector& x0, Monitor& monitor,
             const SolverArguments& changes, bool may_use_hessian);

  void evaluate(const Vector& x, Wanted wanted, const Outputs& out) override;
  void hessian(const Vector& x, double objective_weight, const Vector& multipliers,
               AnyMatrix& hessian) override;
  void hessian_product(const Vector& x, const Vector& v, Vector& product) override;

 private:
  void take_parameters() override { functions_.set_parameters(parameters()); }

  Monitor& monitor_;
  GraphEvaluator functions_;
  double sign_;  // of the graph's objective in the one that is minimized
  SparseMatrix transposed_jacobian_;
};

}  // namespace talweg::detail
