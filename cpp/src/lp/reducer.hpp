#pragma once

#include <optional>

#include "lp/postsolve.hpp"

namespace talweg::detail {

/// An LP while the presolve works on it.
class Reducer {
 public:
  /// Each reduction is noted in `postsolve`.
  Reducer(const SparseMatrix& A, const QpVectors& data, Postsolve& postsolve);

  void run();
  /// Writes out what is left.
  void extract(std::vector<Index>& kept_rows, std::vector<Index>& kept_columns, SparseMatrix& A,
               QpVectors& data);

 private:
  /// A sum of which some terms may be infinite, all with one sign.
  struct Extreme {
    double finite = 0;
    double noise = 0;
    int infinite_terms = 0;
  };
  /// The values that a row can take within the bounds.
  struct Activity {
    Extreme least, most;
    double largest_entry = 0;
  };
  struct Row {
    double lower, upper;
    double shifted = 0;  // the size of what was moved into the limits
    bool is_gone = false;
    bool is_waiting = true;
    std::optional<Activity> activity = {};
  };
  struct Column {
    double lower, upper, cost;
    bool is_gone = false;
    bool is_waiting = true;
  };

  void examine_row(int i);
  void turn_into_bounds(int i);
  void force(int i, bool is_at_upper);
  void examine_column(int j);
  [[nodiscard]] bool is_implied_free(int j);
  [[nodiscard]] int choose_equality(int j, bool is_free);

  void remove_row(int i);
  void fix(int j, double value);
  void substitute(int i, int j);
  void add_row(int target, double factor, int j);
  void shift_limits(int i, double amount);

  // These drop the entries of lines that are gone.
  std::span<Entry> entries_of_row(int i);
  std::span<Entry> entries_of_column(int j);
  const Activity& activity_of(int i);
  void touch_row(int i);
  void touch_column(int j);

  Postsolve& postsolve_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  SparseLines row_entries_, column_entries_;
  std::vector<int> waiting_rows_, waiting_columns_;
  std::vector<Entry> pivot_row_, pivot_column_;
  std::vector<int> places_;  // of each variable in a row, or −1
  double work_ = 0;
};

}  // namespace talweg::detail
