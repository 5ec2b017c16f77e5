/// The plan of a multifrontal factorization: which columns share a front, and where each entry of
/// the matrix and of each contribution block goes. It depends on the pattern alone.
#pragma once

#include <vector>

#include "linalg/sparse/symbolic_analysis.hpp"

namespace talweg::detail {

struct AssemblyTree {
  /// A front as it is if no pivot is delayed. Delayed ones come before its rows and shift them all.
  struct Node {
    int width = 0;    ///< its first so many rows are fully summed
    int height = 0;   ///< the number of its rows
    int parent = -1;  ///< −1 for a root
    int children = 0;
    int entries = 0;      ///< how many entries of the matrix it assembles
    int first_entry = 0;  ///< in `entries`
    Index first_row = 0;  ///< in `rows` and `places`
  };
  /// An entry of the matrix: its index in the given values, and its place in its front.
  struct Entry {
    int source, row, column;
  };

  AssemblyTree() = default;
  explicit AssemblyTree(const SymbolicAnalysis& analysis);

  std::vector<Node> nodes;  ///< in postorder
  std::vector<int> rows;    ///< numbered as in the matrix
  std::vector<int> places;  ///< of each row that is not fully summed, in the parent
  std::vector<Entry> entries;

 private:
  /// Returns the node of each column.
  std::vector<int> number_nodes(const SymbolicAnalysis& analysis, const std::vector<int>& leader);
  void size_nodes(const SymbolicAnalysis& analysis, const std::vector<int>& owner);
  void plan_assembly(const SymbolicAnalysis& analysis, const std::vector<int>& owner);
};

}  // namespace talweg::detail
