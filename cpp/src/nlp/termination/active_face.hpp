/// The constraints that are active at a candidate, and the directions that they leave.
///
/// A constraint is strongly active if it is an equality, or is near its bound and has a multiplier
/// that is larger than its slack, each in its own scale. These span the face. One that is near
/// without such a multiplier is weakly active: it may be left, but only on one side.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "linalg/dense/decompositions.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

class ActiveConstraints {
 public:
  /// A row, or the bound of variable index − m. `sign` is 1 at an upper bound.
  struct Inequality {
    Index index;
    double sign;
  };

  /// A multiplier must also exceed `min_multiplier` times φ. That is τ unless it is given.
  explicit ActiveConstraints(const KktCandidate& at, double min_multiplier = 0);

  /// The variables that no bound holds, and the rows that are strongly active.
  [[nodiscard]] std::span<const Index> variables() const { return variables_; }
  [[nodiscard]] std::span<const Index> rows() const { return rows_; }
  [[nodiscard]] const std::vector<Inequality>& weakly_active() const { return weakly_active_; }
  [[nodiscard]] bool has_strong_inequality() const { return has_strong_inequality_; }
  /// Over the rows and then the variables: which are strongly active, or fixed.
  [[nodiscard]] Mask as_mask() const;

 protected:
  Index n_, m_;
  std::vector<Index> variables_, rows_;

 private:
  std::vector<Inequality> weakly_active_;
  bool has_strong_inequality_ = false;
};

class ActiveFace : public ActiveConstraints {
 public:
  explicit ActiveFace(const KktCandidate& at);

  /// Exact, unless the Jacobian is sparse and its active rows are dependent.
  [[nodiscard]] Index dimension() const { return std::ssize(variables_) - rank_; }

  /// The part of u that is tangent to the face.
  Vector project(const Vector& u);
  /// The shortest u that changes the strongly active rows by `changes`, to first order.
  Vector normal_step(const Vector& changes);
  /// The change in the multipliers of those rows that takes up most of a gradient.
  Vector multiplier_change(const Vector& gradient);

 private:
  void factor(const KktCandidate& at);
  /// [I Aᵀ; A 0]·[u; y] = [top; bottom], over the free variables and the active unit normals A.
  void solve(const Vector& top, const Vector& bottom);

  Vector norms_;  // of the normals
  Index rank_ = 0;
  PivotedQr dense_;
  Matrix tangents_;  // an orthonormal basis of the face, if there are dense rows
  std::optional<SparseLdl> sparse_;
  SparseMatrix system_;
  Vector u_, y_;
};

}  // namespace talweg::detail
