#include "graph/compiled_graph.hpp"

#include <algorithm>
#include <numeric>

namespace talweg::detail {
namespace {

using VectorId = SparseSweep::VectorId;
using Summands = std::vector<SparseSweep::Summand>;

/// A sparse model needs a few entries for each edge, whatever its size. The rest is for dense
/// parts.
SparseSweep::Budget largest_budget(const Tape& tape) {
  return {.entries = 20'000'000 + 10 * Index(tape.edges()), .multiplications = 2'000'000'000};
}

void add_unless_zero(Summands& summands, EdgeId weight, VectorId source) {
  if (source != SparseSweep::zero) summands.push_back({weight, source});
}

/// The edges that bring a slope to each node: the tape, turned around.
class Uses {
 public:
  struct Use {
    NodeId user;
    EdgeId edge;
  };

  explicit Uses(const Tape& tape) : first_(tape.size() + 2, 0) {
    const auto for_each_use = [&](const auto& visit) {
      for (NodeId node = tape.first_varying; node < tape.size(); ++node) {
        for (EdgeId e = tape.begin(node); tape.has_slope(node) && e < tape.end(node); ++e) {
          if (tape.carries_slope(node, e)) visit(tape.operands[e], Use{node, e});
        }
      }
    };
    for_each_use([&](NodeId operand, Use) { ++first_[operand + 2]; });
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    uses_.resize(first_.back());
    for_each_use([&](NodeId operand, Use use) { uses_[first_[operand + 1]++] = use; });
  }

  [[nodiscard]] std::span<const Use> of(NodeId node) const {
    return std::span(uses_).subspan(first_[node], first_[node + 1] - first_[node]);
  }

 private:
  std::vector<EdgeId> first_;
  std::vector<Use> uses_;
};

/// Adds ∇v to the sweep for each node that `is_wanted` marks, and for all that those depend on.
std::vector<VectorId> sweep_forward(const Tape& tape, std::vector<bool> is_wanted,
                                    SparseSweep& sweep) {
  for (NodeId node = tape.size() - 1; node >= tape.first_varying; --node) {
    is_wanted[node] = is_wanted[node] && tape.has_slope(node);
    for (EdgeId e = tape.begin(node); is_wanted[node] && e < tape.end(node); ++e) {
      if (tape.carries_slope(node, e)) is_wanted[tape.operands[e]] = true;
    }
  }
  std::vector<VectorId> gradients(tape.size(), SparseSweep::zero);
  std::iota(gradients.begin() + 1, gradients.begin() + 1 + tape.variables, 0);
  Summands summands;
  for (NodeId node = tape.first_varying; node < tape.size() && !sweep.is_over_budget(); ++node) {
    if (!is_wanted[node]) continue;
    summands.clear();
    for (EdgeId e = tape.begin(node); e < tape.end(node); ++e) {
      if (tape.carries_slope(node, e)) add_unless_zero(summands, e, gradients[tape.operands[e]]);
    }
    gradients[node] = sweep.add(summands);
  }
  return gradients;
}

std::optional<SweptMatrix> plan_forward_jacobian(const Tape& tape, SparseSweep::Budget budget) {
  SparseSweep sweep(tape.variables, budget);
  std::vector<bool> is_row(tape.size(), false);
  std::fill(is_row.begin() + tape.first_row(), is_row.end(), true);
  const std::vector<VectorId> gradients = sweep_forward(tape, std::move(is_row), sweep);
  std::vector<VectorId> columns(gradients.begin() + tape.first_row(), gradients.end());
  if (!sweep.afford_matrix(columns)) return std::nullopt;
  return SweptMatrix(std::move(sweep), tape.variables, std::move(columns), false);
}

/// Its vectors are ∂c/∂v.
std::optional<SweptMatrix> plan_reverse_jacobian(const Tape& tape, SparseSweep::Budget budget) {
  SparseSweep sweep(tape.rows, budget);
  const Uses uses(tape);
  std::vector<VectorId> effects(tape.size(), SparseSweep::zero);
  std::iota(effects.begin() + tape.first_row(), effects.end(), 0);
  Summands summands;
  for (NodeId node = tape.first_row() - 1; node > 0 && !sweep.is_over_budget(); --node) {
    summands.clear();
    for (const auto [user, edge] : uses.of(node)) add_unless_zero(summands, edge, effects[user]);
    effects[node] = sweep.add(summands);
  }
  std::vector<VectorId> rows(effects.begin() + 1, effects.begin() + 1 + tape.variables);
  if (!sweep.afford_matrix(rows)) return std::nullopt;
  return SweptMatrix(std::move(sweep), tape.rows, std::move(rows), true);
}

/// The two directions take turns under a growing budget, so the dearer one is never planned whole.
SweptMatrix plan_jacobian(const Tape& tape) {
  const SparseSweep::Budget most = largest_budget(tape);
  for (Index work = 1000 + 8 * Index(tape.edges());; work *= 6) {
    const SparseSweep::Budget budget{most.entries, std::min(work, most.multiplications)};
    for (const auto plan : {plan_forward_jacobian, plan_reverse_jacobian}) {
      if (std::optional<SweptMatrix> found = plan(tape, budget)) return *std::move(found);
    }
    if (work >= most.multiplications) throw ExpressionGraph::TooLarge();
  }
}

/// Whether ∂²p/∂v∂w can be nonzero and matters, for the edges from p to v and to w.
bool couples(const Tape& tape, NodeId p, EdgeId to_v, EdgeId to_w) {
  return is_curved(tape.operations[p], to_v - tape.begin(p), to_w - tape.begin(p)) &&
         tape.has_slope(tape.operands[to_v]) && tape.has_slope(tape.operands[to_w]);
}

std::optional<HessianPlan> plan_hessian(const Tape& tape) {
  constexpr EdgeId straight = -1;
  std::vector<NodeId> curved_nodes;
  std::vector<EdgeId> first_curvature(tape.size(), straight);  // among the weights
  std::vector<bool> needs_gradient(tape.size(), false);
  for (NodeId p = tape.first_varying; p < tape.size(); ++p) {
    if (tape.operations[p] == Operation::sum) continue;
    for (EdgeId v = tape.begin(p); v < tape.end(p); ++v) {
      for (EdgeId w = tape.begin(p); w < tape.end(p); ++w) {
        if (!couples(tape, p, v, w)) continue;
        needs_gradient[tape.operands[w]] = true;
        first_curvature[p] = tape.edges() + 3 * EdgeId(curved_nodes.size());
      }
    }
    if (first_curvature[p] != straight) curved_nodes.push_back(p);
  }

  SparseSweep sweep(tape.variables, largest_budget(tape));
  const std::vector<VectorId> gradients = sweep_forward(tape, std::move(needs_gradient), sweep);
  const Uses uses(tape);
  std::vector<VectorId> of_adjoint(tape.size(), SparseSweep::zero);  // ∇v̄
  Summands summands;
  for (NodeId node = tape.size() - 1; node > 0 && !sweep.is_over_budget(); --node) {
    summands.clear();
    for (const auto [p, v] : uses.of(node)) {
      add_unless_zero(summands, v, of_adjoint[p]);
      for (EdgeId w = tape.begin(p); first_curvature[p] != straight && w < tape.end(p); ++w) {
        const EdgeId curvature = first_curvature[p] + (v - tape.begin(p)) + (w - tape.begin(p));
        if (couples(tape, p, v, w))
          add_unless_zero(summands, curvature, gradients[tape.operands[w]]);
      }
    }
    of_adjoint[node] = sweep.add(summands);
  }

  std::vector<VectorId> columns(of_adjoint.begin() + 1, of_adjoint.begin() + 1 + tape.variables);
  if (!sweep.afford_matrix(columns)) return std::nullopt;
  return HessianPlan{SweptMatrix(std::move(sweep), tape.variables, std::move(columns), false),
                     std::move(curved_nodes)};
}

}  // namespace

SweptMatrix::SweptMatrix(SparseSweep sweep, Index dimension, std::vector<VectorId> vectors,
                         bool are_rows)
    : sweep_(std::move(sweep)),
      vectors_(std::move(vectors)),
      rows_(are_rows ? std::ssize(vectors_) : dimension),
      outer_(are_rows ? dimension + 2 : 1, 0) {
  if (!are_rows) {
    for (const VectorId column : vectors_) {
      std::ranges::copy(sweep_.pattern(column), std::back_inserter(inner_));
      outer_.push_back(int(inner_.size()));
    }
    return;
  }
  // A counting sort, in which outer_[j + 1] is the next free place of column j.
  for (const VectorId row : vectors_) {
    for (const int j : sweep_.pattern(row)) ++outer_[j + 2];
  }
  std::partial_sum(outer_.begin(), outer_.end(), outer_.begin());
  inner_.resize(outer_.back());
  outer_.pop_back();
  for (int i = 0; i < rows_; ++i) {
    for (const int j : sweep_.pattern(vectors_[i]))
      inner_[places_.emplace_back(outer_[j + 1]++)] = i;
  }
}

void SweptMatrix::compute(std::span<const double> weights, SparseSweep::State& state,
                          SparseMatrix& matrix) const {
  sweep_.run(weights, state);
  matrix.resize(rows_, std::ssize(outer_) - 1);  // keeps the storage
  matrix.resizeNonZeros(nonzeros());
  std::ranges::copy(outer_, matrix.outerIndexPtr());
  std::ranges::copy(inner_, matrix.innerIndexPtr());
  std::size_t k = 0;
  for (const VectorId vector : vectors_) {
    sweep_.for_each_entry(vector, state, [&](double entry) {
      matrix.valuePtr()[places_.empty() ? k : places_[k]] = entry;
      ++k;
    });
  }
}

CompiledGraph::CompiledGraph(Tape tape) : tape_(std::move(tape)), jacobian_(plan_jacobian(tape_)) {}

const HessianPlan* CompiledGraph::hessian() const {
  const std::scoped_lock lock(planning_);
  if (!is_hessian_planned_) hessian_ = plan_hessian(tape_);
  is_hessian_planned_ = true;
  return hessian_ ? &*hessian_ : nullptr;
}

}  // namespace talweg::detail
