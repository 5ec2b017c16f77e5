/// Static condensation of a symmetric matrix. Its *leaves* are columns of which no two are
/// adjacent, so they form a diagonal block D, and eliminating them takes no factorization:
///
///     [D  Bᵀ]
///     [B  C ]   leaves the Schur complement   S = C − BD⁻¹Bᵀ.
///
/// If the leaves are the variables of an LP's KKT matrix, S is the matrix of the normal equations.
/// A dense column is no leaf, and stays in S as one more row.
#pragma once

#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

// `upper` is the upper triangle, compressed, with every diagonal entry stored.

/// The leaves that a minimum-degree ordering would take first: each has no more neighbours than
/// any of those has, once the earlier leaves are eliminated.
Mask minimum_degree_leaves(const SparseMatrix& upper);

class Condensation {
 public:
  /// Works out the pattern of S. Throws `std::bad_alloc` if that would be too large.
  Condensation(const SparseMatrix& upper, const Mask& is_leaf);

  [[nodiscard]] const std::vector<int>& leaves() const { return leaves_; }
  /// The column of the matrix that each one of S stands for.
  [[nodiscard]] const std::vector<int>& others() const { return others_; }
  /// The upper triangle of S.
  [[nodiscard]] const SparseMatrix& complement() const { return complement_; }

  /// Computes S for a matrix with the same pattern, and no 0 in D. Allocates nothing.
  void eliminate(const SparseMatrix& upper);

  /// v ← K⁻¹v, where `solve_complement(w)` sets w ← S⁻¹w.
  template <class Solve>
  void solve(Vector& v, const Solve& solve_complement) {
    condense(v);
    solve_complement(condensed_);
    expand(v);
  }

 private:
  /// An entry of B, as its row meets it.
  struct Link {
    int leaf, begin, entry;  ///< the leaf's entries from `begin` to `entry` are in rows up to this
  };

  void list_links(const SparseMatrix& upper, const Mask& is_leaf);
  void find_complement_pattern(const SparseMatrix& upper);
  void condense(const Vector& v);
  void expand(Vector& v) const;

  std::vector<int> leaves_, others_;
  std::vector<int> places_;  // of each column in S, or −1 for a leaf
  // B by columns, with each entry's index among the values of `upper`, and by rows.
  std::vector<int> starts_, rows_, sources_;
  std::vector<int> link_starts_;
  std::vector<Link> links_;
  Vector values_, inverse_pivots_;
  SparseMatrix complement_;
  Vector sums_, condensed_;
};

}  // namespace talweg::detail
