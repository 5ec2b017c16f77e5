/// A model as its front end states it, one operation at a time (the book's §1.6).
///
/// The .nl reader and the NumPy tracer build an `ExpressionGraph`. A `Tape` keeps the part that the
/// model's functions need, a `CompiledGraph` plans their sparse derivatives, and a `GraphEvaluator`
/// computes them. Nothing recurses on the depth of an expression.
#pragma once

#include <span>
#include <stdexcept>

#include "graph/nodes.hpp"

namespace talweg::detail {

/// A multiple of a node, which is how every expression is held. So numbers and their factors cost
/// no nodes.
struct Term {
  double coefficient = 0;
  NodeId node = Nodes::one;

  [[nodiscard]] bool is_number() const { return node == Nodes::one; }
  friend Term operator*(double factor, Term term) {
    const double product = strong_product(factor, term.coefficient);
    return {product, product == 0 ? Nodes::one : term.node};
  }
};

/// It computes at once what depends on no input, and builds equal expressions only once. It never
/// reorders a sum, so an expression keeps the accuracy that its author gave it.
class ExpressionGraph {
 public:
  /// A model needs about 100 bytes for each.
  static constexpr Index max_edges = 30'000'000;
  /// Thrown beyond that.
  struct TooLarge : std::length_error {
    TooLarge();
  };

  ExpressionGraph(Index variables, Index parameters);

  [[nodiscard]] static Term variable(Index j) { return {1, NodeId(1 + j)}; }
  [[nodiscard]] Term parameter(Index k) const { return variable(nodes_.variables + k); }

  Term sum(std::span<const Term> terms);
  Term add(Term a, Term b) { return sum(std::array{a, b}); }
  Term subtract(Term a, Term b) { return add(a, -1 * b); }
  /// Any other operation.
  Term apply(Operation operation, Term a, Term b = {});
  Term where(Term condition, Term if_true, Term if_false);

  /// Throws `TooLarge` before work that would end in it.
  void require_room(Index edges) const;
  [[nodiscard]] const Nodes& nodes() const { return nodes_; }
  /// Adds a node for each term, which nothing shares, and gives up the nodes.
  Nodes finish(std::span<const Term> outputs) &&;

 private:
  Term multiply(Term a, Term b);
  Term divide(Term a, Term b);
  Term square(Term a);
  Term raise(Term a, double exponent);
  [[nodiscard]] bool is_sum_of_squares(NodeId node) const;

  NodeId node_of(Term term);
  Term add_node(Operation operation, std::initializer_list<NodeId> operands);
  /// Makes a node of the last edges, or takes them back if it exists.
  NodeId close_node(Operation operation);
  [[nodiscard]] std::uint32_t hash(Operation operation, EdgeId begin, EdgeId end) const;
  void grow_table();

  struct Slot {
    std::uint32_t hash = 0;
    NodeId node = Nodes::one;  // of a free slot
  };

  Nodes nodes_;
  std::vector<Slot> table_;  // by open addressing
};

}  // namespace talweg::detail
