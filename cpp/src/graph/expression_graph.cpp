#include "graph/expression_graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "support/text.hpp"

namespace talweg::detail {
namespace {

Index checked_inputs(Index variables, Index parameters) {
  if (variables + parameters > ExpressionGraph::max_edges) throw ExpressionGraph::TooLarge();
  return variables;
}

}  // namespace

ExpressionGraph::TooLarge::TooLarge()
    : std::length_error(text("the model is too large: it has over ", max_edges,
                             " operands, or its derivatives are too dense")) {}

ExpressionGraph::ExpressionGraph(Index variables, Index parameters)
    : nodes_(checked_inputs(variables, parameters), parameters), table_(256) {}

// ---- Simplification

Term ExpressionGraph::sum(std::span<const Term> terms) {
  Term last;
  double numbers = 0;
  Index count = 0;
  bool is_number = true;
  for (const Term& term : terms) {
    if (term.coefficient == 0) continue;
    last = term;
    ++count;
    numbers += term.coefficient;
    is_number &= term.is_number();
  }
  if (is_number) return {numbers};
  if (count == 1) return last;
  if (terms.size() == 2 && terms[0].node == terms[1].node) return numbers * Term{1, last.node};

  require_room(count);
  for (const Term& term : terms) {
    if (term.coefficient != 0) nodes_.add_edge(term.node, term.coefficient);
  }
  return {1, close_node(Operation::sum)};
}

Term ExpressionGraph::apply(Operation operation, Term a, Term b) {
  using enum Operation;
  if (!is_binary(operation)) b = {};
  if (a.is_number() && b.is_number()) return {value_of(operation, a.coefficient, b.coefficient)};
  if (operation == multiply) return this->multiply(a, b);
  if (operation == divide) return this->divide(a, b);
  if (operation == square) return this->square(a);
  if (operation == power || operation == fixed_power) {
    return b.is_number() ? raise(a, b.coefficient) : add_node(power, {node_of(a), node_of(b)});
  }
  if (operation == if_true || operation == if_false) {
    if (a.is_number()) return value_of(operation, a.coefficient, 1) * b;
    if (b.coefficient == 0) return {};
  }
  return is_binary(operation) ? add_node(operation, {node_of(a), node_of(b)})
                              : add_node(operation, {node_of(a)});
}

Term ExpressionGraph::where(Term condition, Term if_true, Term if_false) {
  const Term taken = apply(Operation::if_true, condition, if_true);
  return add(taken, apply(Operation::if_false, condition, if_false));
}

Term ExpressionGraph::multiply(Term a, Term b) {
  if (a.is_number()) return a.coefficient * b;
  if (b.is_number()) return b.coefficient * a;
  const Term product =
      a.node == b.node
          ? square({1, a.node})
          : add_node(Operation::multiply, {std::min(a.node, b.node), std::max(a.node, b.node)});
  return a.coefficient * b.coefficient * product;
}

Term ExpressionGraph::divide(Term a, Term b) {
  const double factor = a.coefficient / b.coefficient;
  if (b.is_number()) return factor * Term{1, a.node};
  return factor * (a.is_number() ? add_node(Operation::reciprocal, {b.node})
                                 : add_node(Operation::divide, {a.node, b.node}));
}

Term ExpressionGraph::square(Term a) {
  const double factor = a.coefficient * a.coefficient;
  // A squared norm is smooth at 0, where the norm is not.
  if (nodes_.operations[a.node] == Operation::sqrt) {
    const NodeId radicand = nodes_.operands[nodes_.begin(a.node)];
    if (is_sum_of_squares(radicand)) return factor * Term{1, radicand};
  }
  const bool is_absolute = nodes_.operations[a.node] == Operation::absolute;
  return factor * add_node(Operation::square,
                           {is_absolute ? nodes_.operands[nodes_.begin(a.node)] : a.node});
}

Term ExpressionGraph::raise(Term a, double exponent) {
  if (exponent == 0) return {1};
  if (exponent == 1) return a;
  if (exponent == 2) return square(a);
  if (exponent == -1) return divide({1}, a);
  if (exponent == 0.5) return add_node(Operation::sqrt, {node_of(a)});
  return add_node(Operation::fixed_power, {node_of(a), node_of({exponent})});
}

bool ExpressionGraph::is_sum_of_squares(NodeId node) const {
  if (nodes_.operations[node] != Operation::sum)
    return nodes_.operations[node] == Operation::square;
  for (EdgeId e = nodes_.begin(node); e < nodes_.end(node); ++e) {
    const NodeId operand = nodes_.operands[e];
    const bool is_square = operand == Nodes::one || nodes_.operations[operand] == Operation::square;
    if (!is_square || !(nodes_.coefficients[e] > 0)) return false;
  }
  return true;
}

// ---- Storage

void ExpressionGraph::require_room(Index edges) const {
  if (nodes_.edges() + edges > max_edges) throw TooLarge();
}

Nodes ExpressionGraph::finish(std::span<const Term> outputs) && {
  require_room(std::ssize(outputs));
  table_ = std::vector<Slot>();
  for (const Term& output : outputs) {
    nodes_.add_edge(output.node, output.coefficient);
    nodes_.add_node(Operation::sum);
  }
  return std::move(nodes_);
}

NodeId ExpressionGraph::node_of(Term term) {
  if (term.coefficient == 1) return term.node;
  require_room(1);
  nodes_.add_edge(term.node, term.coefficient);
  return close_node(Operation::sum);
}

Term ExpressionGraph::add_node(Operation operation, std::initializer_list<NodeId> operands) {
  require_room(std::ssize(operands));
  for (const NodeId operand : operands) nodes_.add_edge(operand, 0);
  return {1, close_node(operation)};
}

NodeId ExpressionGraph::close_node(Operation operation) {
  const EdgeId begin = nodes_.first_edge.back();
  const EdgeId count = nodes_.edges() - begin;
  const auto is_same = [&](NodeId node) {
    const EdgeId other = nodes_.begin(node);
    const auto agree = [&](const auto& array) {
      return std::equal(array.begin() + begin, array.end(), array.begin() + other);
    };
    return nodes_.operations[node] == operation && nodes_.end(node) - other == count &&
           agree(nodes_.operands) && agree(nodes_.coefficients);
  };

  const std::uint32_t key = hash(operation, begin, nodes_.edges());
  const std::size_t mask = table_.size() - 1;
  std::size_t place = key & mask;
  for (; table_[place].node != Nodes::one; place = (place + 1) & mask) {
    if (table_[place].hash != key || !is_same(table_[place].node)) continue;
    nodes_.operands.resize(begin);
    nodes_.coefficients.resize(begin);
    return table_[place].node;
  }
  const NodeId node = nodes_.add_node(operation);
  table_[place] = {key, node};
  if (Index(node - nodes_.inputs()) > std::ssize(table_) * 2 / 3) grow_table();
  return node;
}

std::uint32_t ExpressionGraph::hash(Operation operation, EdgeId begin, EdgeId end) const {
  auto state = std::uint64_t(operation);
  const auto mix = [&](std::uint64_t word) {
    state = (state ^ word) * 0x9E3779B97F4A7C15;
    state ^= state >> 32;
  };
  for (EdgeId e = begin; e < end; ++e) {
    mix(std::uint64_t(nodes_.operands[e]) << 8);
    const double coefficient = nodes_.coefficients[e];
    // NaN equals nothing, so such nodes are all different, and must not crowd into one slot.
    mix(std::isnan(coefficient) ? std::uint64_t(e) : std::bit_cast<std::uint64_t>(coefficient));
  }
  mix(0);
  return std::uint32_t(state);
}

void ExpressionGraph::grow_table() {
  const std::vector<Slot> old = std::exchange(table_, std::vector<Slot>(2 * table_.size()));
  const std::size_t mask = table_.size() - 1;
  for (const Slot& slot : old) {
    if (slot.node == Nodes::one) continue;
    std::size_t place = slot.hash & mask;
    while (table_[place].node != Nodes::one) place = (place + 1) & mask;
    table_[place] = slot;
  }
}

}  // namespace talweg::detail
