/// The KKT system of a Newton step, for any symmetric H:
///
///     [H + diag(top)  Jᵀ           ] [dx]
///     [J              −diag(bottom)] [dy].
///
/// The matrix is refilled in place. Its pattern is the union of those that H and J have had since
/// `restart`, so it is rebuilt and analysed again only for a new entry or a new size.
///
/// A large matrix is first factored without pivoting, which is the faster. If that proves too
/// inaccurate, `stabilize` turns to pivoting for the rest of the solve.
#pragma once

#include <array>
#include <cassert>
#include <memory>

#include "linalg/sparse/pivoted_ldl.hpp"
#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {

class NewtonSystem {
 public:
  /// Begins another solve, whose results will be those of a new system, even after an exception.
  void restart() {
    current_ = none;
    stability_ = 0;
  }

  /// Frees a large system's memory for the work that follows, unless it is kept for another solve.
  void release();
  /// Makes `release` do nothing.
  void keep() { is_kept_ = true; }

  void set_matrices(const SparseMatrix& H, const SparseMatrix& J_transposed);
  /// After `factor`, it changes the matrix against which solutions are refined.
  void set_diagonal(const Vector& top, const Vector& bottom);
  Inertia factor();
  /// Makes later factorizations more stable: by pivoting, and then by a stricter threshold. False
  /// if nothing is left.
  bool stabilize();
  /// Undoes that, and keeps the pattern.
  void reset_stability() { stability_ = 0; }
  /// Refines the solution and returns its error, as `Refinement` does.
  double solve(const Vector& rhs, const Vector& allowed, Vector& solution) {
    return factors_->solve_refined(matrix(), rhs, allowed, solution);
  }

  /// Whether the factorization pivots, and so needs no regularization to be stable.
  [[nodiscard]] bool is_pivoted() const;
  /// The upper triangle.
  [[nodiscard]] const SparseMatrix& matrix() const { return current().upper; }
  /// How many patterns it has analysed, over all solves.
  [[nodiscard]] Index analyses() const { return analyses_; }

 private:
  struct KktMatrix {
    SparseMatrix upper;
    // Each is empty until it is needed, or else belongs to the pattern of `upper`.
    Ordering ordering;
    std::unique_ptr<SparseLdl> unpivoted;
    std::unique_ptr<PivotedLdl> pivoted;

    void forget_analysis() {
      ordering = {};
      unpivoted.reset();
      pivoted.reset();
    }
  };

  void change_pattern(const SparseMatrix& H, const SparseMatrix& J_transposed);
  [[nodiscard]] const KktMatrix& current() const {
    assert(current_ != none);
    return kept_[current_];
  }

  // A solve may meet several patterns, since H can lack entries at the start. The last could hold
  // the first, but has another ordering and so other rounding, which would make a result depend on
  // earlier solves. So the first and the latest pattern are both kept.
  static constexpr int none = -1, first = 0, latest = 1;
  std::array<KktMatrix, 2> kept_;
  int current_ = none;
  bool is_kept_ = false;
  int stability_ = 0;  // how often it has been stabilized
  SymmetricFactorization* factors_ = nullptr;
  Vector diagonal_;  // of H
  Index analyses_ = 0;
};

}  // namespace talweg::detail
