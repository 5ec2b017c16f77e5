#include "linalg/sparse/sparse_lu.hpp"

#include <bit>
#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double drop_tolerance = 1e-14;
constexpr int max_updates = 1000;
// A solve is hypersparse if its input and the recent results have a density below this.
constexpr double hypersparse_density = 0.15;

}  // namespace

SparseLu::SparseLu(const SparseLines& columns, int rows)
    : columns_(columns),
      rows_(rows),
      slot_of_column_(columns.size(), -1),
      values_(Vector::Zero(rows + max_updates)),
      marks_((rows + max_updates) / 64 + 1) {}

// ---- Factors

bool SparseLu::factor(std::span<const int> chosen, double min_pivot) {
  chosen_.clear();
  for (const int j : chosen) {
    for (const auto [i, value] : columns_[j]) chosen_.push(i, value);
    chosen_.close_line();
  }
  markowitz_.eliminate(chosen_, rows_, {threshold_, min_pivot});
  assign_slots(chosen);

  const int rank = int(markowitz_.pivots.size());
  std::swap(L_columns_, markowitz_.lower);
  std::swap(U_rows_, markowitz_.upper);
  for (int slot = 0; slot < rank; ++slot) {
    for (Entry& entry : L_columns_[slot]) entry.index = slot_of_row_[entry.index];
    for (Entry& entry : U_rows_[slot]) entry.index = slot_of_column_[chosen[entry.index]];
    if (rank == std::ssize(chosen)) continue;
    U_rows_.erase_if(slot,
                     [&](const Entry& entry) { return entry.index < 0 || entry.index >= rank; });
  }
  for (int slot = rank; slot < rows_; ++slot) {
    L_columns_.close_line();
    U_rows_.close_line();
  }
  L_rows_.transpose(L_columns_, rows_);
  U_columns_.transpose(U_rows_, rows_);
  updates_.clear();
  retired_.clear();

  const double entries = L_rows_.stored() + U_columns_.stored();
  // Includes what the caller then recomputes. The weights are fitted to timings.
  factor_work_ = 30 * (entries + rows_) + 4 * markowitz_.work + 2 * columns_.stored();
  work_ += factor_work_;
  update_work_ = update_entries_ = 0;
  return rank == rows_ && rank == std::ssize(chosen);
}

void SparseLu::assign_slots(std::span<const int> chosen) {
  for (const int j : column_of_slot_) {
    if (j >= 0) slot_of_column_[j] = -1;
  }
  slot_of_row_.assign(rows_, -1);
  row_of_slot_.clear();
  column_of_slot_.clear();
  inverse_pivots_.clear();
  const auto open_slot = [&](int row, int column, double pivot) {
    slot_of_row_[row] = slot_of_column_[column] = int(row_of_slot_.size());
    row_of_slot_.push_back(row);
    column_of_slot_.push_back(column);
    inverse_pivots_.push_back(1 / pivot);
  };
  for (const auto& [row, column, value] : markowitz_.pivots) open_slot(row, chosen[column], value);
  for (int i = 0; i < rows_; ++i) {
    if (slot_of_row_[i] < 0) open_slot(i, columns_.size() - rows_ + i, 1);
  }
}

std::vector<int> SparseLu::basis() const {
  std::vector<int> columns = column_of_slot_;
  std::erase(columns, -1);
  return columns;
}

// The spike becomes the last column of U. The leaving row moves to the end too, and is eliminated
// with the rows that were below it, which gives a row eta.
void SparseLu::replace(int leaving, int entering, double pivot) {
  assert(contains(leaving) && updates() < max_updates);
  const int old_slot = std::exchange(slot_of_column_[leaving], -1);
  const int new_slot = slot_of_column_[entering] = rows_ + updates();
  const double old_inverse = std::exchange(inverse_pivots_[old_slot], 0);
  inverse_pivots_.push_back(old_inverse / pivot);
  column_of_slot_[old_slot] = -1;
  column_of_slot_.push_back(entering);

  for (const auto [slot, value] : row_) {
    if (slot != old_slot) updates_.push(slot, value / old_inverse);
  }
  updates_.close_line();
  retired_.push_back(old_slot);

  for (const auto [slot, value] : spike_) {
    if (slot == old_slot) continue;
    U_columns_.push(slot, value);
    U_rows_.append(slot, {new_slot, value});
  }
  U_columns_.close_line();
  U_rows_.close_line();

  update_entries_ += double(row_.size()) + 0.5 * double(spike_.size()) + 3;
}

bool SparseLu::needs_refactoring() const {
  return updates() >= max_updates || update_work_ > factor_work_;
}

// ---- Solves

void SparseLu::begin_solve(const IndexedVector& v, const std::vector<int>& slots,
                           IndexedVector& result) {
  result.mean_count += 0.1 * (double(result.support().size()) - result.mean_count);
  is_hypersparse_ =
      std::max(result.mean_count, double(v.support().size())) < hypersparse_density * rows_;
  for (const int i : v.support()) {
    values_[slots[i]] = v[i];
    if (is_hypersparse_) mark(slots[i]);
  }
  result.clear();
  update_work_ += update_entries_;
  work_ += update_entries_ + (is_hypersparse_ ? 0 : 2 * rows_);
}

/// A triangular solve. `finish(slot, value)` says what multiple of the slot's line to subtract, and
/// may change the slot. A forward sweep keeps the marks, and a backward one clears them.
template <bool IsForward, class Finish>
void SparseLu::sweep(const SparseLines& lines, const Finish& finish) {
  double* const values = values_.data();
  std::size_t count = 0;
  const auto visit = [&](int slot, auto is_marking) {
    const double value = std::exchange(values[slot], 0);
    if (std::abs(value) <= drop_tolerance) return;
    const double multiple = finish(slot, value);
    if (multiple == 0) return;
    count += lines.count(slot) + 4;
    for (const auto [i, entry] : lines[slot]) {
      values[i] -= multiple * entry;
      if (is_marking) mark(i);
    }
  };

  const int slots = lines.size();
  const int words = (slots + 63) / 64;
  if (!is_hypersparse_) {
    for (int k = 0; k < slots; ++k) visit(IsForward ? k : slots - 1 - k, std::false_type());
  } else if constexpr (IsForward) {
    for (int word = 0; word < words; ++word) {
      for (std::uint64_t left = marks_[word]; left != 0;) {
        const int bit = std::countr_zero(left);
        visit(64 * word + bit, std::true_type());
        left = marks_[word] & (~std::uint64_t{1} << bit);
      }
    }
  } else {
    for (int word = int(marks_.size()) - 1; word >= 0; --word) {
      while (marks_[word] != 0) {
        const int bit = 63 - std::countl_zero(marks_[word]);
        marks_[word] ^= std::uint64_t{1} << bit;
        visit(64 * word + bit, std::true_type());
      }
    }
  }
  work_ += double(count);
}

void SparseLu::solve(const IndexedVector& v, IndexedVector& result, Use use) {
  begin_solve(v, slot_of_row_, result);
  sweep<true>(L_columns_, [&](int slot, double value) { return values_[slot] = value; });
  apply_updates();
  if (use == Use::for_update) keep_spike();
  sweep<false>(U_columns_, [&](int slot, double value) {
    const double solved = value * inverse_pivots_[slot];
    if (solved != 0) result.insert(column_of_slot_[slot], solved);
    return solved;
  });
}

void SparseLu::solve_transposed(const IndexedVector& v, IndexedVector& result, Use use) {
  begin_solve(v, slot_of_column_, result);
  const bool keeps_row = use == Use::for_update;
  if (keeps_row) row_.clear();
  sweep<true>(U_rows_, [&](int slot, double value) {
    const double solved = values_[slot] = value * inverse_pivots_[slot];
    if (keeps_row && solved != 0) row_.push_back({slot, solved});
    return solved;
  });
  apply_updates_transposed();
  sweep<false>(L_rows_, [&](int slot, double value) {
    result.insert(row_of_slot_[slot], value);
    return value;
  });
}

void SparseLu::apply_updates() {
  for (int k = 0; k < updates(); ++k) {
    const double sum = std::exchange(values_[retired_[k]], 0) + dot(updates_[k], values_);
    values_[rows_ + k] = sum;
    if (is_hypersparse_ && sum != 0) mark(rows_ + k);
  }
}

void SparseLu::apply_updates_transposed() {
  for (int k = updates() - 1; k >= 0; --k) {
    const double value = std::exchange(values_[rows_ + k], 0);
    if (value == 0) continue;
    values_[retired_[k]] = value;
    for (const auto [slot, entry] : updates_[k]) values_[slot] += value * entry;
    if (!is_hypersparse_) continue;
    mark(retired_[k]);
    for (const Entry& entry : updates_[k]) mark(entry.index);
  }
}

/// The spike is the work vector just before the solve with U: the column that an update puts in U.
void SparseLu::keep_spike() {
  spike_.clear();
  const auto keep = [&](int slot) {
    if (std::abs(values_[slot]) > drop_tolerance) spike_.push_back({slot, values_[slot]});
  };
  for (int slot = 0; !is_hypersparse_ && slot < U_columns_.size(); ++slot) keep(slot);
  for (int word = 0; is_hypersparse_ && 64 * word < U_columns_.size(); ++word) {
    for (auto left = marks_[word]; left != 0; left &= left - 1)
      keep(64 * word + std::countr_zero(left));
  }
}

}  // namespace talweg::detail
