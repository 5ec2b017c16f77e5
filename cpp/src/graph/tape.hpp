#pragma once

#include "graph/expression_graph.hpp"

namespace talweg::detail {

/// How a node depends on the variables.
enum class Dependence : std::uint8_t { none, in_steps, affine, nonlinear };

/// The nodes that a model's functions need, in the order in which they are computed: the inputs,
/// what depends on no variable, the objective's nodes, and the rest. The last nodes are the rows.
struct Tape : Nodes {
  /// `outputs` are the objective, and then the rows.
  static Tape of(ExpressionGraph&& graph, std::span<const Term> outputs);

  [[nodiscard]] NodeId first_row() const { return size() - rows; }
  [[nodiscard]] bool has_slope(NodeId node) const { return dependence[node] >= Dependence::affine; }
  /// Whether a derivative can flow along this edge of a node that has a slope.
  [[nodiscard]] bool carries_slope(NodeId node, EdgeId edge) const {
    const bool is_gate =
        operations[node] == Operation::if_true || operations[node] == Operation::if_false;
    return has_slope(operands[edge]) && !(is_gate && edge == begin(node));
  }

  std::vector<Dependence> dependence{};
  NodeId first_varying = 0;
  NodeId objective = 0;  ///< the last of its nodes
  NodeId rows = 0;
  /// Whether the functions have an operation with a kink or a jump.
  bool has_kinks = false;
};

}  // namespace talweg::detail
