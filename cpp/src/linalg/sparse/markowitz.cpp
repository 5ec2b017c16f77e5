#include "linalg/sparse/markowitz.hpp"

#include <cmath>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double cancellation_tolerance = 1e-15;
// Once it has a candidate, the pivot search looks at this many rows and columns at most.
constexpr int max_searched_lines = 4;

}  // namespace

void Markowitz::eliminate(const SparseLines& columns, int rows, const Thresholds& thresholds) {
  thresholds_ = thresholds;
  pivots.clear();
  lower.clear();
  upper.clear();
  work = 0;
  rows_.transpose(columns, rows);
  row_counts_.resize(rows);
  column_counts_.resize(columns.size());
  for (int i = 0; i < rows; ++i) row_counts_[i] = rows_.count(i);
  for (int j = 0; j < columns.size(); ++j) column_counts_[j] = columns.count(j);

  peel_column_singletons(columns);
  peel_row_singletons(columns);
  for (int left = gather_nucleus(columns); left > 0; --left) {
    const Pivot pivot = choose_pivot();
    if (pivot.row < 0) break;
    const double work_before = work;
    pivot_on(pivot);
    checkpoint(Index(work - work_before));
  }
}

// ---- Singletons

void Markowitz::peel_column_singletons(const SparseLines& columns) {
  singletons_.clear();
  for (int j = 0; j < columns.size(); ++j) {
    if (column_counts_[j] == 1) singletons_.push_back(j);
  }
  for (std::size_t next = 0; next < singletons_.size(); ++next) {
    const int j = singletons_[next];
    if (column_counts_[j] != 1) continue;
    const Entry pivot = *std::ranges::find_if(
        columns[j], [&](const Entry& entry) { return row_counts_[entry.index] != done; });
    if (std::abs(pivot.value) < thresholds_.absolute) continue;
    for (const auto [k, value] : rows_[pivot.index]) {
      if (k == j) continue;
      upper.push(k, value);
      if (--column_counts_[k] == 1) singletons_.push_back(k);
    }
    record({pivot.index, j, pivot.value});
  }
}

void Markowitz::peel_row_singletons(const SparseLines& columns) {
  singletons_.clear();
  for (int i = 0; i < rows_.size(); ++i) {
    if (row_counts_[i] == 1) singletons_.push_back(i);
  }
  for (std::size_t next = 0; next < singletons_.size(); ++next) {
    const int i = singletons_[next];
    if (row_counts_[i] != 1) continue;
    const Entry pivot = *std::ranges::find_if(
        rows_[i], [&](const Entry& entry) { return column_counts_[entry.index] != done; });
    if (std::abs(pivot.value) < thresholds_.absolute) continue;
    for (const auto [k, value] : columns[pivot.index]) {
      if (k == i || row_counts_[k] == done) continue;
      lower.push(k, value / pivot.value);
      if (--row_counts_[k] == 1) singletons_.push_back(k);
    }
    record({i, pivot.index, pivot.value});
  }
}

void Markowitz::record(const Pivot& pivot) {
  pivots.push_back(pivot);
  lower.close_line();
  upper.close_line();
  row_counts_[pivot.row] = column_counts_[pivot.column] = done;
}

// ---- The nucleus

/// Returns an upper bound on its rank.
int Markowitz::gather_nucleus(const SparseLines& columns) {
  const int rows = rows_.size();
  const int taken = int(pivots.size());
  if (taken == std::min(rows, columns.size())) return 0;
  max_count_ = std::max(rows, columns.size()) - taken;
  row_buckets_.reset(rows, max_count_);
  column_buckets_.reset(columns.size(), max_count_);
  largest_.assign(columns.size(), 0);
  multipliers_.assign(rows, 0);
  last_seen_.assign(rows, -1);

  columns_.clear();
  for (int j = 0; j < columns.size(); ++j) {
    if (column_counts_[j] == done) {
      columns_.close_line();
      continue;
    }
    for (const auto [i, value] : columns[j]) {
      if (row_counts_[i] == done) continue;
      columns_.push(i, value);
      largest_[j] = std::max(largest_[j], std::abs(value));
    }
    columns_.close_line(2);
    column_buckets_.insert(j, columns_.count(j));
  }
  rows_.transpose(columns_, rows, 2);
  for (int i = 0; i < rows; ++i) {
    if (row_counts_[i] != done) row_buckets_.insert(i, rows_.count(i));
  }
  return std::min(rows, columns.size()) - taken;
}

Markowitz::Pivot Markowitz::choose_pivot() {
  Pivot best{-1, -1, 0};
  double min_fill = infinity;
  const auto fill_of = [&](int i, int j) {
    return (rows_.count(i) - 1.0) * (columns_.count(j) - 1);
  };
  const auto consider = [&](int i, int j, double value) {
    const double size = std::abs(value);
    if (size < thresholds_.relative * largest_[j] || size < thresholds_.absolute) return;
    const double fill = fill_of(i, j);
    if (fill < min_fill || (fill == min_fill && size > std::abs(best.value))) {
      min_fill = fill;
      best = {i, j, value};
    }
  };

  int lines = 0;
  for (int count = 1; count <= max_count_; ++count) {
    const auto is_enough = [&] {
      return best.row >= 0 &&
             (++lines >= max_searched_lines || min_fill <= (count - 1.0) * (count - 1));
    };
    for (int j = column_buckets_.first(count); j >= 0; j = column_buckets_.next(j)) {
      for (const auto [i, value] : columns_[j]) consider(i, j, value);
      if (is_enough()) return best;
    }
    for (int i = row_buckets_.first(count); i >= 0; i = row_buckets_.next(i)) {
      for (const Entry& entry : rows_[i]) {
        const int j = entry.index;
        if (fill_of(i, j) < min_fill) consider(i, j, columns_.find(j, i).value);
      }
      if (is_enough()) return best;
    }
  }
  return best;
}

void Markowitz::pivot_on(const Pivot& pivot) {
  row_buckets_.erase(pivot.row);
  column_buckets_.erase(pivot.column);
  for (const auto [i, value] : columns_[pivot.column]) {
    rows_.take(i, pivot.column);
    if (i == pivot.row) continue;
    if (std::abs(value) > cancellation_tolerance)
      lower.push(i, multipliers_[i] = value / pivot.value);
  }
  for (const Entry& entry : rows_[pivot.row]) {
    const double top = columns_.take(entry.index, pivot.row);
    if (std::abs(top) > cancellation_tolerance) upper.push(entry.index, top);
  }
  record(pivot);

  const int step = upper.size() - 1;
  for (const auto [j, top] : upper[step]) update_column(j, top);
  for (const Entry& entry : rows_[pivot.row]) {
    column_buckets_.erase(entry.index);
    column_buckets_.insert(entry.index, columns_.count(entry.index));
  }
  for (const Entry& entry : columns_[pivot.column]) {
    if (entry.index == pivot.row) continue;
    multipliers_[entry.index] = 0;
    row_buckets_.erase(entry.index);
    row_buckets_.insert(entry.index, rows_.count(entry.index));
  }
}

/// column ← column − top·multipliers, where `top` is its entry in the pivot row.
void Markowitz::update_column(int column, double top) {
  double largest = 0;
  for (auto& [i, value] : columns_[column]) {
    value -= top * multipliers_[i];
    last_seen_[i] = column;
    largest = std::max(largest, std::abs(value));
  }
  // A stale mark is still true, since a column never loses an entry in a row that is left.
  for (const auto [i, multiplier] : lower[lower.size() - 1]) {
    if (last_seen_[i] == column) continue;
    columns_.append(column, {i, -top * multiplier});
    rows_.append(i, {column, 0});
    largest = std::max(largest, std::abs(top * multiplier));
  }
  largest_[column] = largest;
  work += columns_.count(column);
}

}  // namespace talweg::detail
