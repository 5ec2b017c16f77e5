/// The factorization PSKSPᵀ = LDLᵀ of a sparse symmetric indefinite matrix, where S equilibrates K
/// and D has 1×1 and 2×2 blocks. It needs no regularization, so its inertia is that of K.
///
/// Follows Duff and Reid, The multifrontal solution of indefinite sparse symmetric linear equations
/// (1983): a pivot must keep the entries of L below 1/threshold, and a column that has no such
/// pivot in its front is delayed to the parent. It departs from them in three ways:
///
/// - A poor 1×1 pivot that passes the test still gives way to a better one in its front.
/// - Fronts are merged by a model of their cost, and siblings too.
/// - A pivot is zero if it is small beside what was subtracted from it, so that a tiny one that
///   came without cancellation keeps its sign.
///
/// The analysis reads no values. Rows with a zero diagonal that the ordering puts first are merged
/// into their parents or delayed. If they are independent, a front passes on no more of them than
/// it has other rows, so those delays cannot pile up.
#pragma once

#include <vector>

#include "linalg/sparse/assembly_tree.hpp"
#include "linalg/sparse/frontal_matrix.hpp"
#include "linalg/sparse/symmetric_factorization.hpp"

namespace talweg::detail {

class PivotedLdl final : public SymmetricFactorization {
 public:
  void analyse(const SparseMatrix& upper, Ordering ordering) override;
  /// A zero pivot counts as neither sign, and `solve` sets its unknown to 0. If an entry is not
  /// finite, no pivot is counted and `solve` gives NaN.
  Inertia factor(const SparseMatrix& upper) override;
  void solve(Vector& v) override;
  [[nodiscard]] bool is_pivoted() const override { return true; }

  /// Raises the threshold, for later factorizations that are more stable and less sparse. Returns
  /// false if it is at its maximum already.
  bool tighten();
  void reset_threshold() { tightenings_ = 0; }

  /// How often the last factorization passed a column on to a parent.
  [[nodiscard]] Index delays() const { return delays_; }
  /// How many numbers it stored for L, zeros included.
  [[nodiscard]] Index stored_entries() const { return std::ssize(lower_); }

 private:
  /// A Schur complement that waits on the stack for its parent, as a packed lower triangle.
  struct Contribution {
    int node;
    int delayed;        ///< how many of its rows, which come first, are fully summed
    Index first_row;    ///< in `rows_`
    Index first_value;  ///< in `stack_`
  };
  /// The columns of L that one front has given.
  struct Block {
    int order, pivots;
  };

  /// Returns whether all entries are finite.
  bool equilibrate(const SparseMatrix& upper);
  void assemble(const AssemblyTree::Node& node, const double* values);
  void extend_add(const Contribution& child, int first_delayed, int shift);
  void store_factors(int pivots);
  void push_contribution(int node, int pivots);
  void solve_lower_and_diagonal(Vector& v);
  void solve_upper(Vector& v);

  AssemblyTree tree_;
  int tightenings_ = 0;

  // The factors, one block after another.
  Vector scale_;
  std::vector<Block> blocks_;
  std::vector<int> rows_;
  std::vector<double> lower_;  // each column from the lane of its first entry on
  std::vector<InversePivot> inverse_pivots_;
  bool is_finite_ = true;
  Index delays_ = 0;

  FrontalMatrix front_;
  std::vector<Contribution> contributions_;
  std::vector<double> stack_;
  Index stack_top_ = 0;
  Vector subtracted_;  // see `FrontalMatrix`
  std::vector<int> places_;
  Vector work_;
};

}  // namespace talweg::detail
