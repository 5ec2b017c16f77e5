#include "convex/presolve/working_lp.hpp"

#include <cmath>

namespace talweg::detail {

WorkingLp::WorkingLp(const SparseMatrix& A, const QpVectors& data)
    : changed_rows(A.rows()),
      changed_columns(A.cols()),
      activities_(A.rows()),
      positions_(A.cols(), -1) {
  const Index m = A.rows();
  rows.reserve(m);
  columns.reserve(A.cols());
  for (Index i = 0; i < m; ++i) rows.push_back({.lower = data.lower[i], .upper = data.upper[i]});
  for (Index j = 0; j < A.cols(); ++j)
    columns.push_back({.lower = data.lower[m + j], .upper = data.upper[m + j], .cost = data.q[j]});
  column_entries_.add_columns(A);
  row_entries_.transpose(column_entries_, int(m));
}

std::span<const Entry> WorkingLp::entries_of_row(int i) {
  work_ += row_entries_.count(i);
  return row_entries_.erase_if(i,
                               [&](const Entry& entry) { return columns[entry.index].is_removed; });
}

std::span<const Entry> WorkingLp::entries_of_column(int j) {
  work_ += column_entries_.count(j);
  return column_entries_.erase_if(j,
                                  [&](const Entry& entry) { return rows[entry.index].is_removed; });
}

const WorkingLp::Activity& WorkingLp::activity_of(int i) {
  if (activities_[i]) return *activities_[i];
  Activity activity;
  activity.min.noise = activity.max.noise = rounding * rows[i].shifted;
  const auto add = [&](Extreme& extreme, double term) {
    extreme.infinite_terms += int(std::isinf(term));
    if (std::isinf(term)) return;
    extreme.finite += term;
    extreme.noise += rounding * std::abs(term);
  };
  for (const auto [j, a] : entries_of_row(i)) {
    add(a > 0 ? activity.min : activity.max, a * columns[j].lower);
    add(a > 0 ? activity.max : activity.min, a * columns[j].upper);
    activity.largest_entry = std::max(activity.largest_entry, std::abs(a));
  }
  return activities_[i].emplace(activity);
}

void WorkingLp::touch_row(int i) {
  activities_[i].reset();
  changed_rows.add(i);
}

void WorkingLp::remove_row(int i) {
  for (const Entry& entry : entries_of_row(i)) changed_columns.add(entry.index);
  rows[i].is_removed = true;
}

void WorkingLp::add_to_row(int i, double factor, std::span<const Entry> entries) {
  for (int position = 0; const Entry& entry : entries_of_row(i))
    positions_[entry.index] = position++;
  for (const auto [j, a] : entries) {
    if (positions_[j] < 0) {
      row_entries_.append(i, {j, factor * a});
      column_entries_.append(j, {i, factor * a});
      continue;
    }
    double& value = row_entries_[i][positions_[j]].value;
    const double sum = value + factor * a;
    value = std::abs(sum) <= rounding * std::abs(value) ? 0 : sum;
    column_entries_.find(j, i).value = value;
    if (value == 0) column_entries_.take(j, i);
    work_ += column_entries_.count(j);
  }
  for (const Entry& entry : row_entries_[i]) positions_[entry.index] = -1;
  row_entries_.erase_if(i, [](const Entry& entry) { return entry.value == 0; });
}

void WorkingLp::shift_row_bounds(int i, double amount) {
  Row& row = rows[i];
  row.shifted += std::abs(amount);
  for (double* bound : {&row.lower, &row.upper}) {
    const double sum = *bound + amount;
    *bound = std::abs(sum) <= 4 * epsilon * row.shifted ? 0 : sum;
  }
  touch_row(i);
}

void WorkingLp::extract(std::vector<Index>& kept_rows, std::vector<Index>& kept_columns,
                        SparseMatrix& A, QpVectors& data) {
  for (Index i = 0; i < std::ssize(rows); ++i) {
    if (!rows[i].is_removed) kept_rows.push_back(i);
  }
  for (Index j = 0; j < std::ssize(columns); ++j) {
    if (columns[j].is_removed) continue;
    positions_[j] = int(kept_columns.size());
    kept_columns.push_back(j);
  }
  const Index m = std::ssize(kept_rows);
  const Index n = std::ssize(kept_columns);
  data = QpVectors(n, m);
  Eigen::VectorXi counts(n);
  for (Index k = 0; k < n; ++k) {
    const Column& column = columns[kept_columns[k]];
    data.q[k] = column.cost;
    data.lower[m + k] = column.lower;
    data.upper[m + k] = column.upper;
    counts[k] = int(entries_of_column(int(kept_columns[k])).size());
  }
  A.resize(m, n);
  if (n > 0) A.reserve(counts);
  for (Index k = 0; k < m; ++k) {
    data.lower[k] = rows[kept_rows[k]].lower;
    data.upper[k] = rows[kept_rows[k]].upper;
    for (const auto [j, a] : entries_of_row(int(kept_rows[k])))
      A.insertBackUncompressed(k, positions_[j]) = a;
  }
  A.makeCompressed();
}

}  // namespace talweg::detail
