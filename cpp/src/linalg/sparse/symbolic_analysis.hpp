/// The symbolic analysis of a sparse LDLᵀ factorization: for a given ordering, the elimination
/// tree, the column counts of L, and the work that they predict. See Davis, Direct Methods for
/// Sparse Linear Systems (2006), chapter 4.
#pragma once

#include <talweg/types.hpp>
#include <vector>

#include "linalg/sparse/ordering.hpp"

namespace talweg::detail {

struct SymbolicAnalysis {
  SymbolicAnalysis() = default;
  /// `upper` is the upper triangle, compressed, with every diagonal entry stored. Throws
  /// `std::bad_alloc` if L would be too large.
  SymbolicAnalysis(const SparseMatrix& upper, Ordering ordering);

  /// The `operations` of that analysis, however large L would be.
  static double predict_operations(const SparseMatrix& upper, Ordering ordering);

  [[nodiscard]] int size() const { return int(order.size()); }

  /// The given ordering after a postorder of its elimination tree, which changes neither the fill
  /// nor the work. All that follows is numbered by position in it.
  Ordering order;
  // The permuted upper triangle by columns: each entry's row, and its index in the given values.
  std::vector<int> starts, rows, sources;
  /// The elimination tree: the first row below the diagonal in each column of L, or −1. Each
  /// subtree is numbered consecutively.
  std::vector<int> parent;
  /// The number of entries below the diagonal in each column of L.
  std::vector<int> counts;

  double entries = 0;     ///< of L, below the diagonal
  double operations = 0;  ///< Σ counts², the flops of one factorization

 private:
  void analyse(const SparseMatrix& upper, Ordering ordering);
  void permute(const SparseMatrix& upper);
  void build_elimination_tree();
  void postorder();
  void count_columns();
};

}  // namespace talweg::detail
