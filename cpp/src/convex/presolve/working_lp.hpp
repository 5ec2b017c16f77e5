#pragma once

#include <numeric>
#include <optional>

#include "convex/model/qp_data.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// The rows, or the columns, that have changed since they were examined. At first that is all.
class Worklist {
 public:
  explicit Worklist(Index size) : waiting_(size), is_waiting_(Mask::Constant(size, true)) {
    std::iota(waiting_.begin(), waiting_.end(), 0);
  }

  [[nodiscard]] bool empty() const { return waiting_.empty(); }
  void add(int line) {
    if (!std::exchange(is_waiting_[line], true)) waiting_.push_back(line);
  }
  /// What is added meanwhile waits for the next round.
  template <class Examine>
  void process_round(const Examine& examine) {
    for (const int line : std::exchange(waiting_, {})) {
      is_waiting_[line] = false;
      examine(line);
    }
  }

 private:
  std::vector<int> waiting_;
  Mask is_waiting_;
};

/// An LP while the presolve works on it. Rows and columns keep their numbers when others go.
class WorkingLp {
 public:
  /// A sum below this fraction of its terms is rounding error.
  static constexpr double rounding = 1e-13;

  struct Row {
    double lower, upper;
    double shifted = 0;  ///< Σ|shift| over the shifts of its bounds, for their rounding error
    bool is_removed = false;

    [[nodiscard]] bool is_equality() const { return lower == upper; }
  };
  struct Column {
    double lower, upper, cost;
    bool is_removed = false;
  };
  /// A sum of which some terms may be infinite, all with one sign.
  struct Extreme {
    double finite = 0;
    double noise = 0;
    int infinite_terms = 0;
  };
  /// The minimum and maximum activity of a row, over the bounds of its variables.
  struct Activity {
    Extreme min, max;
    double largest_entry = 0;
  };

  WorkingLp(const SparseMatrix& A, const QpVectors& data);

  std::vector<Row> rows;
  std::vector<Column> columns;
  Worklist changed_rows, changed_columns;

  // These drop the entries of lines that are gone.
  std::span<const Entry> entries_of_row(int i);
  std::span<const Entry> entries_of_column(int j);
  const Activity& activity_of(int i);
  // These count the entries that are not yet dropped.
  [[nodiscard]] int row_length(int i) const { return row_entries_.count(i); }
  [[nodiscard]] int column_length(int j) const { return column_entries_.count(j); }
  /// How many entries have been visited so far.
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] int stored_entries() const { return row_entries_.stored(); }

  /// After a change to the row, or to the bounds of one of its variables.
  void touch_row(int i);
  void remove_row(int i);
  void shift_row_bounds(int i, double amount);
  /// Adds a multiple of `entries`, which must not be the LP's own storage. The bounds stay.
  void add_to_row(int i, double factor, std::span<const Entry> entries);

  /// Writes out what is left.
  void extract(std::vector<Index>& kept_rows, std::vector<Index>& kept_columns, SparseMatrix& A,
               QpVectors& data);

 private:
  SparseLines row_entries_, column_entries_;
  std::vector<std::optional<Activity>> activities_;
  std::vector<int> positions_;  // of each variable in a row, or −1
  double work_ = 0;
};

}  // namespace talweg::detail
