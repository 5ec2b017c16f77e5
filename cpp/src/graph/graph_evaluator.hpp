#pragma once

#include "graph/compiled_graph.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

/// The values and derivatives of a compiled graph at one point after another. At each it computes
/// a node's value and slopes once, and only if they are asked for.
class GraphEvaluator {
 public:
  /// The parameters start as 0.
  explicit GraphEvaluator(const CompiledGraph& graph);

  void set_parameters(const Vector& parameters);
  void move_to(const Vector& x);

  double objective();
  Eigen::Map<const Vector> rows();
  /// How far rounding may have moved the objective and each row, to first order.
  Vector rounding_errors();

  /// Of the objective, by one reverse sweep.
  Eigen::Map<const Vector> gradient();
  void transposed_jacobian(SparseMatrix& matrix);
  /// Of objective_weight·f + multipliersᵀc. Empty multipliers are 0. The graph must have a plan.
  void hessian(double objective_weight, const Vector& multipliers, SparseMatrix& matrix);
  /// product ← ∇²f·v, which needs no plan.
  void hessian_product(const Vector& v, Vector& product);

 private:
  // Each covers the nodes before `end`.
  void compute_values(NodeId end);
  void compute_slopes(NodeId end);
  void compute_adjoints(double objective_weight, const Vector& multipliers);

  /// The values of a node's first and last operand.
  [[nodiscard]] std::array<double, 2> operands_of(NodeId node) const;
  [[nodiscard]] Curvatures curvatures_at(NodeId node) const;

  const CompiledGraph& graph_;
  const Tape& tape_;
  Vector values_, adjoints_;
  std::vector<double> weights_;  // as in `HessianPlan`
  NodeId valued_end_, sloped_end_;
  SparseSweep::State jacobian_state_, hessian_state_;
};

}  // namespace talweg::detail
