#include "graph/graph_evaluator.hpp"

#include <cassert>

namespace talweg::detail {

GraphEvaluator::GraphEvaluator(const CompiledGraph& graph)
    : graph_(graph),
      tape_(graph.tape()),
      values_(Vector::Unit(tape_.size(), Nodes::one)),
      weights_(tape_.coefficients),
      valued_end_(tape_.inputs()),
      sloped_end_(tape_.inputs()) {}

void GraphEvaluator::set_parameters(const Vector& parameters) {
  assert(parameters.size() == tape_.parameters);
  values_.segment(1 + tape_.variables, tape_.parameters) = parameters;
  valued_end_ = sloped_end_ = tape_.inputs();
}

void GraphEvaluator::move_to(const Vector& x) {
  assert(x.size() == tape_.variables);
  auto variables = values_.segment(1, x.size());
  if (variables == x) return;
  variables = x;
  valued_end_ = std::min(valued_end_, tape_.first_varying);
  sloped_end_ = std::min(sloped_end_, tape_.first_varying);
}

// ---- Values

double GraphEvaluator::objective() {
  compute_values(tape_.objective + 1);
  return values_[tape_.objective];
}

Eigen::Map<const Vector> GraphEvaluator::rows() {
  compute_values(tape_.size());
  return {values_.data() + tape_.first_row(), tape_.rows};
}

std::array<double, 2> GraphEvaluator::operands_of(NodeId node) const {
  return {values_[tape_.operands[tape_.begin(node)]], values_[tape_.operands[tape_.end(node) - 1]]};
}

void GraphEvaluator::compute_values(NodeId end) {
  for (NodeId node = valued_end_; node < end; ++node) {
    const Operation operation = tape_.operations[node];
    if (operation == Operation::sum) {
      double sum = 0;
      for (EdgeId e = tape_.begin(node); e < tape_.end(node); ++e)
        sum += tape_.coefficients[e] * values_[tape_.operands[e]];
      values_[node] = sum;
      continue;
    }
    const auto [a, b] = operands_of(node);
    const bool is_product = operation == Operation::multiply || operation == Operation::square;
    values_[node] = is_product ? a * b : value_of(operation, a, b);
  }
  valued_end_ = std::max(valued_end_, end);
}

Vector GraphEvaluator::rounding_errors() {
  compute_slopes(tape_.size());
  Vector errors = Vector::Zero(tape_.size());
  for (NodeId node = tape_.inputs(); node < tape_.size(); ++node) {
    const Operation operation = tape_.operations[node];
    double inherited = 0;
    for (EdgeId e = tape_.begin(node); e < tape_.end(node); ++e) {
      const NodeId operand = tape_.operands[e];
      const bool is_rounded = operation == Operation::sum;
      const double error =
          errors[operand] + (is_rounded ? epsilon * std::abs(values_[operand]) : 0);
      inherited += strong_product(std::abs(weights_[e]), error);
    }
    errors[node] = inherited + epsilon * std::abs(values_[node]);
    if (operation == Operation::sum || is_smooth(operation)) continue;

    // Close to a jump, rounding decides the side.
    const auto [a, b] = operands_of(node);
    const double spread = errors[tape_.operands[tape_.begin(node)]] +
                          (is_step(operation) ? errors[tape_.operands[tape_.end(node) - 1]] : 0);
    const double jump = value_of(operation, a + spread, b) - value_of(operation, a - spread, b);
    const bool is_gate = operation == Operation::if_true || operation == Operation::if_false;
    if (is_step(operation)) errors[node] = std::abs(jump);
    if (is_gate && spread >= std::abs(a) && spread > 0) errors[node] += std::abs(b);
  }
  Vector of_outputs(1 + tape_.rows);
  of_outputs << errors[tape_.objective], errors.tail(tape_.rows);
  return of_outputs;
}

// ---- First derivatives

void GraphEvaluator::compute_slopes(NodeId end) {
  compute_values(end);
  for (NodeId node = sloped_end_; node < end; ++node) {
    const Operation operation = tape_.operations[node];
    if (operation == Operation::sum) continue;
    const auto [a, b] = operands_of(node);
    const Slopes slopes =
        operation == Operation::multiply ? Slopes{b, a} : slopes_of(operation, a, b, values_[node]);
    weights_[tape_.begin(node)] = slopes[0];
    if (is_binary(operation)) weights_[tape_.begin(node) + 1] = slopes[1];
  }
  sloped_end_ = std::max(sloped_end_, end);
}

void GraphEvaluator::compute_adjoints(double objective_weight, const Vector& multipliers) {
  const NodeId end = multipliers.size() > 0 ? tape_.size() : tape_.objective + 1;
  compute_slopes(end);
  adjoints_.resize(tape_.size());
  adjoints_.head(end).setZero();
  adjoints_[tape_.objective] = objective_weight;
  adjoints_.tail(multipliers.size()) = multipliers;
  for (NodeId node = end - 1; node >= tape_.first_varying; --node) {
    const double adjoint = adjoints_[node];
    for (EdgeId e = tape_.begin(node); adjoint != 0 && e < tape_.end(node); ++e) {
      if (weights_[e] != 0) adjoints_[tape_.operands[e]] += adjoint * weights_[e];
    }
  }
}

Eigen::Map<const Vector> GraphEvaluator::gradient() {
  compute_adjoints(1, {});
  return {adjoints_.data() + 1, tape_.variables};
}

void GraphEvaluator::transposed_jacobian(SparseMatrix& matrix) {
  compute_slopes(tape_.size());
  graph_.jacobian().compute(weights_, jacobian_state_, matrix);
}

// ---- Second derivatives

/// Times the node's adjoint.
Curvatures GraphEvaluator::curvatures_at(NodeId node) const {
  if (adjoints_[node] == 0) return {};
  const auto [a, b] = operands_of(node);
  const Slopes slopes{weights_[tape_.begin(node)], weights_[tape_.end(node) - 1]};
  Curvatures curvatures = curvatures_of(tape_.operations[node], a, b, values_[node], slopes);
  for (double& each : curvatures) each = strong_product(adjoints_[node], each);
  return curvatures;
}

void GraphEvaluator::hessian(double objective_weight, const Vector& multipliers,
                             SparseMatrix& matrix) {
  const HessianPlan& plan = *graph_.hessian();
  compute_adjoints(objective_weight,
                   multipliers.size() > 0 ? multipliers : Vector::Zero(tape_.rows));
  weights_.reserve(tape_.edges() + 3 * plan.curved_nodes.size());
  weights_.resize(weights_.capacity());
  auto next = weights_.begin() + tape_.edges();
  for (const NodeId node : plan.curved_nodes)
    next = std::ranges::copy(curvatures_at(node), next).out;
  plan.matrix.compute(weights_, hessian_state_, matrix);
}

/// The recurrence of compiled_graph.hpp, along the one direction v.
void GraphEvaluator::hessian_product(const Vector& v, Vector& product) {
  compute_adjoints(1, {});
  Vector along = Vector::Zero(tape_.objective + 1);
  Vector of_adjoint = along;
  along.segment(1, v.size()) = v;
  for (NodeId node = tape_.first_varying; node <= tape_.objective; ++node) {
    for (EdgeId e = tape_.begin(node); e < tape_.end(node); ++e)
      along[node] += strong_product(weights_[e], along[tape_.operands[e]]);
  }
  for (NodeId node = tape_.objective; node >= tape_.first_varying; --node) {
    const EdgeId first = tape_.begin(node);
    for (EdgeId e = first; e < tape_.end(node); ++e)
      of_adjoint[tape_.operands[e]] += strong_product(weights_[e], of_adjoint[node]);
    if (tape_.operations[node] == Operation::sum) continue;
    const Curvatures curvatures = curvatures_at(node);
    for (EdgeId e = first; e < tape_.end(node); ++e) {
      for (EdgeId w = first; w < tape_.end(node); ++w) {
        of_adjoint[tape_.operands[e]] +=
            strong_product(curvatures[e - first + w - first], along[tape_.operands[w]]);
      }
    }
  }
  product = of_adjoint.segment(1, v.size());
}

}  // namespace talweg::detail
