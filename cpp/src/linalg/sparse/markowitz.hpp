/// Sparse Gaussian elimination, which reveals the rank of a matrix of any shape.
///
/// Singletons go first, as they cause no fill and make up most of a simplex basis. In the
/// remaining nucleus, each pivot has a low Markowitz count (rᵢ − 1)(cⱼ − 1), where rᵢ and cⱼ count
/// the entries of its row and column, and passes the threshold test |aᵢⱼ| ≥ u·maxₖ|aₖⱼ|. See Suhl
/// and Suhl, Computing sparse LU factorizations for large-scale linear programming bases (1990).
#pragma once

#include <vector>

#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

class Markowitz {
 public:
  struct Pivot {
    int row, column;
    double value;
  };

  /// Lower bounds on the magnitude of a pivot.
  struct Thresholds {
    double relative = 0.1;  ///< u: to the largest entry in its column
    double absolute = 1e-10;
  };

  /// The entries should be of order 1.
  void eliminate(const SparseLines& columns, int rows, const Thresholds& thresholds);

  // What each step found. The indices are those of the given rows and columns.
  std::vector<Pivot> pivots;
  SparseLines lower;  ///< the multipliers below the pivot
  SparseLines upper;  ///< the rest of the pivot's row
  /// The arithmetic done, in multiplications.
  double work = 0;

 private:
  /// Doubly linked lists of the rows or columns, by their number of entries.
  class Buckets {
   public:
    void reset(int lines, int max_count) {
      lines_ = lines;
      next_.assign(lines + max_count + 1, -1);
      previous_.resize(lines);
    }
    void insert(int line, int count) {
      previous_[line] = lines_ + count;
      next_[line] = std::exchange(next_[lines_ + count], line);
      if (next_[line] >= 0) previous_[next_[line]] = line;
    }
    void erase(int line) {
      next_[previous_[line]] = next_[line];
      if (next_[line] >= 0) previous_[next_[line]] = previous_[line];
    }
    /// Each is −1 if there is none.
    [[nodiscard]] int first(int count) const { return next_[lines_ + count]; }
    [[nodiscard]] int next(int line) const { return next_[line]; }

   private:
    int lines_ = 0;
    std::vector<int> next_, previous_;  // of the lines, and then of the buckets' heads
  };

  void peel_column_singletons(const SparseLines& columns);
  void peel_row_singletons(const SparseLines& columns);
  void record(const Pivot& pivot);

  int gather_nucleus(const SparseLines& columns);
  [[nodiscard]] Pivot choose_pivot();
  void pivot_on(const Pivot& pivot);
  void update_column(int column, double top);

  static constexpr int done = -1;
  Thresholds thresholds_;
  std::vector<int> row_counts_, column_counts_;  // while peeling; `done` once pivoted
  std::vector<int> singletons_;
  SparseLines rows_;     // in the nucleus, only their pattern
  SparseLines columns_;  // of the nucleus
  Buckets row_buckets_, column_buckets_;
  int max_count_ = 0;
  std::vector<double> largest_;      // in each column
  std::vector<double> multipliers_;  // of each row, in this step
  std::vector<int> last_seen_;       // the last column that had an entry in each row
};

}  // namespace talweg::detail
