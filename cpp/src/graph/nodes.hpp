#pragma once

#include <cstdint>
#include <talweg/types.hpp>
#include <vector>

#include "graph/operations.hpp"

namespace talweg::detail {

using NodeId = std::int32_t;
using EdgeId = std::int32_t;

/// Operations in flat arrays, each after its operands. The inputs come first: the number 1, the
/// variables, and the parameters.
struct Nodes {
  static constexpr NodeId one = 0;

  Nodes(Index variable_count, Index parameter_count)
      : variables(NodeId(variable_count)),
        parameters(NodeId(parameter_count)),
        operations(inputs(), Operation::input),
        first_edge(inputs() + 1, 0) {}

  [[nodiscard]] NodeId size() const { return NodeId(operations.size()); }
  [[nodiscard]] EdgeId edges() const { return EdgeId(operands.size()); }
  [[nodiscard]] NodeId inputs() const { return 1 + variables + parameters; }

  [[nodiscard]] EdgeId begin(NodeId node) const { return first_edge[node]; }
  [[nodiscard]] EdgeId end(NodeId node) const { return first_edge[node + 1]; }

  void add_edge(NodeId operand, double coefficient) {
    operands.push_back(operand);
    coefficients.push_back(coefficient);
  }
  /// Its edges are those added since the last node.
  NodeId add_node(Operation operation) {
    operations.push_back(operation);
    first_edge.push_back(edges());
    return size() - 1;
  }

  NodeId variables, parameters;
  std::vector<Operation> operations;
  std::vector<EdgeId> first_edge;
  // An edge leads from a node to an operand. Its coefficient counts in a sum alone.
  std::vector<NodeId> operands;
  std::vector<double> coefficients;
};

}  // namespace talweg::detail
