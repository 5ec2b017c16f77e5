/// The LU factors of a basis B, whose columns are chosen from a larger matrix, with the
/// Forrest–Tomlin update when one is replaced: Forrest and Tomlin, Updated triangular factors of
/// the basis to maintain sparsity in the product form simplex method (1972).
///
/// Vectors are indexed by row, or by the number that a column has in the larger matrix. Inside,
/// each pivot has a *slot*, in whose order L and U are triangular. An update retires a slot and
/// opens a new last one, so nothing is ever moved or deleted. A hypersparse solve keeps a
/// bitmap of the slots that may be nonzero, and skips the others.
#pragma once

#include <cstdint>

#include "linalg/sparse/markowitz.hpp"

namespace talweg::detail {

class SparseLu {
 public:
  /// Whether a solve is one of the two that prepare `replace`.
  enum class Use : std::uint8_t { plain, for_update };

  /// Keeps a reference to `columns`. The last `rows` of them are those of the identity.
  SparseLu(const SparseLines& columns, int rows);

  /// Factors as many of the chosen columns as are independent, and completes them from the
  /// identity. Returns whether B consists of exactly the chosen columns.
  bool factor(std::span<const int> chosen, double min_pivot = Markowitz::Thresholds().absolute);
  /// Raises the threshold for pivots, which trades sparsity for accuracy in later factorizations.
  void tighten() { threshold_ = std::min(3 * threshold_, 0.9); }

  [[nodiscard]] bool contains(int column) const { return slot_of_column_[column] >= 0; }
  /// The columns of B.
  [[nodiscard]] std::vector<int> basis() const;

  /// FTRAN: result ← B⁻¹v.
  void solve(const IndexedVector& v, IndexedVector& result, Use use = Use::plain);
  /// BTRAN: result ← B⁻ᵀv.
  void solve_transposed(const IndexedVector& v, IndexedVector& result, Use use = Use::plain);
  /// The Forrest–Tomlin update. It needs two solves `for_update` first: FTRAN of the entering
  /// column, and BTRAN of the leaving one's unit vector. `pivot` is the leaving column's entry in
  /// the former.
  void replace(int leaving, int entering, double pivot);

  [[nodiscard]] int updates() const { return updates_.size(); }
  /// Whether the updates have cost more than a new factorization would.
  [[nodiscard]] bool needs_refactoring() const;
  /// All the arithmetic so far, in multiplications.
  [[nodiscard]] double work() const { return work_; }

 private:
  void assign_slots(std::span<const int> chosen);
  void begin_solve(const IndexedVector& v, const std::vector<int>& slots, IndexedVector& result);
  void mark(int slot) { marks_[slot / 64] |= std::uint64_t{1} << (slot % 64); }
  template <bool IsForward, class Finish>
  void sweep(const SparseLines& lines, const Finish& finish);
  void apply_updates();
  void apply_updates_transposed();
  void keep_spike();

  const SparseLines& columns_;
  int rows_;
  double threshold_ = Markowitz::Thresholds().relative;
  SparseLines chosen_;
  Markowitz markowitz_;

  std::vector<int> slot_of_row_, row_of_slot_;
  std::vector<int> slot_of_column_, column_of_slot_;  // −1 for none
  std::vector<double> inverse_pivots_;                // 0 in a retired slot
  SparseLines L_columns_, L_rows_, U_columns_, U_rows_;
  // The row etas: slot `rows_` + k is slot `retired_[k]` plus the combination of others in line k.
  SparseLines updates_;
  std::vector<int> retired_;
  std::vector<Entry> spike_, row_;  // of U, for the next update

  // The work vector of a solve, by slot.
  Vector values_;
  std::vector<std::uint64_t> marks_;
  bool is_hypersparse_ = true;

  double work_ = 0;
  double factor_work_ = 0;
  double update_work_ = 0;  // since the last factorization
  double update_entries_ = 0;
};

}  // namespace talweg::detail
