/// The symbolic part of a sparse LDLᵀ factorization: an order of elimination that keeps L sparse,
/// and the shape of L in that order.
#pragma once

#include <talweg/types.hpp>
#include <vector>

namespace talweg::detail {

struct Elimination {
  /// `upper` is the upper triangle, compressed, with every diagonal entry stored.
  explicit Elimination(const SparseMatrix& upper);

  [[nodiscard]] int size() const { return int(order.size()); }

  /// The row of the matrix that is eliminated k-th. All that follows is numbered by k.
  std::vector<int> order;
  // The upper triangle by columns: each entry's row, and its place among the matrix's values.
  std::vector<int> starts, rows, sources;
  /// The elimination tree: the first row below the diagonal in each column of L, or −1. Each
  /// subtree is numbered without gaps.
  std::vector<int> parent;
  /// The entries below the diagonal in each column of L.
  std::vector<int> counts;

  double entries = 0;     ///< of L
  double operations = 0;  ///< in one factorization

 private:
  void permute(const SparseMatrix& upper);
  void grow_tree();
  void order_by_subtrees();
  void count_entries();
};

}  // namespace talweg::detail
