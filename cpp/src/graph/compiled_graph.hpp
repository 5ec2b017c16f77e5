/// Plans for the sparse derivatives of a tape.
///
/// The Jacobian is swept forward or in reverse, whichever keeps its vectors short. For the Hessian
/// of L = Σ weightᵢ·outputᵢ, let v̄ = ∂L/∂v for each node v. Then
///
///     ∇v̄ = Σ over the nodes p that use v:  (∂p/∂v) ∇p̄  +  p̄ Σ over p's operands w: (∂²p/∂v∂w) ∇w,
///
/// and ∇x̄ⱼ is column j. That is forward-over-reverse differentiation in all directions at once, on
/// sparse vectors. Only the operands of curved nodes need a ∇w, so the linear part costs nothing.
#pragma once

#include <mutex>
#include <optional>

#include "graph/sparse_sweep.hpp"
#include "graph/tape.hpp"

namespace talweg::detail {

/// A matrix whose columns, or rows, are vectors of a sweep.
class SweptMatrix {
 public:
  SweptMatrix(SparseSweep sweep, Index dimension, std::vector<SparseSweep::VectorId> vectors,
              bool are_rows);

  void compute(std::span<const double> weights, SparseSweep::State& state,
               SparseMatrix& matrix) const;
  [[nodiscard]] Index nonzeros() const { return std::ssize(inner_); }

 private:
  SparseSweep sweep_;
  std::vector<SparseSweep::VectorId> vectors_;
  Index rows_;
  std::vector<SparseMatrix::StorageIndex> outer_, inner_;
  std::vector<SparseMatrix::StorageIndex> places_;  // of the vectors' entries, if they are rows
};

/// The weights of its sweep are the slope of each edge, and then p̄ times the `Curvatures` of each
/// curved node p.
struct HessianPlan {
  SweptMatrix matrix;
  std::vector<NodeId> curved_nodes;
};

/// Any number of solves and threads may share one.
class CompiledGraph {
 public:
  /// Throws `ExpressionGraph::TooLarge` if the Jacobian is too dense.
  explicit CompiledGraph(Tape tape);

  [[nodiscard]] const Tape& tape() const { return tape_; }
  /// Of Jᵀ. The weights of its sweep are the slopes of the edges.
  [[nodiscard]] const SweptMatrix& jacobian() const { return jacobian_; }
  /// Planned at the first call. Null if it is too dense.
  [[nodiscard]] const HessianPlan* hessian() const;

 private:
  Tape tape_;
  SweptMatrix jacobian_;
  mutable std::mutex planning_;
  mutable bool is_hessian_planned_ = false;
  mutable std::optional<HessianPlan> hessian_;
};

}  // namespace talweg::detail
