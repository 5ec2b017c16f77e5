#include "graph/tape.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace talweg::detail {
namespace {

Dependence dependence_of(const Nodes& nodes, NodeId node, const std::vector<Dependence>& known) {
  using enum Dependence;
  const Operation operation = nodes.operations[node];
  if (operation == Operation::input) return node >= 1 && node <= nodes.variables ? affine : none;
  Dependence least = nonlinear;
  Dependence most = none;
  bool has_steps = false;
  for (EdgeId e = nodes.begin(node); e < nodes.end(node); ++e) {
    const Dependence operand = known[nodes.operands[e]];
    least = std::min(least, operand);
    most = std::max(most, operand);
    has_steps |= operand == in_steps;
  }
  if (most <= in_steps) return most;
  if (is_step(operation)) return in_steps;
  const Dependence last = known[nodes.operands[nodes.end(node) - 1]];
  const bool is_linear = (operation == Operation::sum && !has_steps) ||
                         (operation == Operation::multiply && least == none) ||
                         (operation == Operation::divide && last == none);
  return is_linear ? most : nonlinear;
}

/// Copies a graph's nodes to a tape. A loop that adds to a total leaves a chain of sums, whose
/// gradients would together be of quadratic size, so each such chain becomes one sum.
class TapeWriter {
 public:
  TapeWriter(const Nodes& graph, NodeId outputs)
      : graph_(graph),
        objective_(graph.size() - outputs),
        tape_{Nodes(graph.variables, graph.parameters)},
        dependence_(graph.size()),
        users_(graph.size(), Users::none),
        link_(graph.size(), no_link),
        new_id_(graph.size()) {
    for (NodeId node = 0; node < graph.size(); ++node)
      dependence_[node] = dependence_of(graph, node, dependence_);
  }

  Tape write() && {
    link_chains(find_users());
    std::iota(new_id_.begin(), new_id_.begin() + graph_.inputs(), 0);
    tape_.dependence.assign(dependence_.begin(), dependence_.begin() + graph_.inputs());
    tape_.operands.reserve(graph_.edges());
    tape_.coefficients.reserve(graph_.edges());

    copy_all_for(Users::constant);
    tape_.first_varying = tape_.size();
    copy_all_for(Users::objective);
    tape_.objective = copy(objective_);
    copy_all_for(Users::rows);
    for (NodeId row = objective_ + 1; row < graph_.size(); ++row) copy(row);
    tape_.rows = graph_.size() - objective_ - 1;
    return std::move(tape_);
  }

 private:
  /// The part of the tape that a node belongs to. Of several, it is the last that is named here.
  enum class Users : std::uint8_t { none, rows, objective, constant };
  static constexpr EdgeId no_link = -1;

  /// Returns how often each node is an operand, up to 2.
  std::vector<std::uint8_t> find_users() {
    std::vector<std::uint8_t> uses(graph_.size(), 0);
    std::fill(users_.begin() + objective_, users_.end(), Users::rows);
    users_[objective_] = Users::objective;
    for (NodeId node = graph_.size() - 1; node >= graph_.inputs(); --node) {
      if (users_[node] == Users::none) continue;
      if (dependence_[node] == Dependence::none) users_[node] = Users::constant;
      for (EdgeId e = graph_.begin(node); e < graph_.end(node); ++e) {
        const NodeId operand = graph_.operands[e];
        users_[operand] = std::max(users_[operand], users_[node]);
        uses[operand] += std::uint8_t(uses[operand] < 2);
      }
    }
    return uses;
  }

  /// A sum takes in a sum that nothing else uses, but only where that changes no rounding: with a
  /// coefficient of ±1, in its first addition. Of two it takes the longer.
  void link_chains(const std::vector<std::uint8_t>& uses) {
    std::vector<EdgeId>& terms = new_id_;  // which is not yet in use
    for (NodeId node = graph_.inputs(); node < graph_.size(); ++node) {
      if (users_[node] == Users::none || graph_.operations[node] != Operation::sum) continue;
      EdgeId longest = 0;
      for (EdgeId e = graph_.begin(node); e < std::min(graph_.begin(node) + 2, graph_.end(node));
           ++e) {
        const NodeId operand = graph_.operands[e];
        if (graph_.operations[operand] != Operation::sum || uses[operand] > 1 ||
            std::abs(graph_.coefficients[e]) != 1 || terms[operand] <= longest)
          continue;
        longest = terms[operand];
        link_[node] = e;
      }
      terms[node] = longest + graph_.end(node) - graph_.begin(node);
      if (link_[node] != no_link) users_[graph_.operands[link_[node]]] = Users::none;
    }
  }

  void copy_all_for(Users users) {
    for (NodeId node = graph_.inputs(); node < objective_; ++node) {
      if (users_[node] == users) new_id_[node] = copy(node);
    }
  }

  NodeId copy(NodeId node) {
    chain_.assign(1, {1, node});
    while (link_[chain_.back().node] != no_link) {
      const EdgeId link = link_[chain_.back().node];
      chain_.push_back(
          {chain_.back().coefficient * graph_.coefficients[link], graph_.operands[link]});
    }
    std::ranges::reverse(chain_);
    for (const auto& part : chain_) {
      for (EdgeId e = graph_.begin(part.node); e < graph_.end(part.node); ++e) {
        if (e != link_[part.node])
          tape_.add_edge(new_id_[graph_.operands[e]], part.coefficient * graph_.coefficients[e]);
      }
    }
    const Operation operation = graph_.operations[node];
    tape_.dependence.push_back(dependence_[node]);
    tape_.has_kinks |= !is_smooth(operation) && dependence_[node] != Dependence::none;
    return tape_.add_node(operation);
  }

  const Nodes& graph_;
  NodeId objective_;
  Tape tape_;
  std::vector<Dependence> dependence_;
  std::vector<Users> users_;
  std::vector<EdgeId> link_;  // to the sum that a sum takes in
  std::vector<NodeId> new_id_;
  std::vector<Term> chain_;
};

}  // namespace

Tape Tape::of(ExpressionGraph&& graph, std::span<const Term> outputs) {
  const Nodes nodes = std::move(graph).finish(outputs);
  return TapeWriter(nodes, NodeId(outputs.size())).write();
}

}  // namespace talweg::detail
