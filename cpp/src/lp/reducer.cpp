#include "lp/reducer.hpp"

#include <cmath>
#include <numeric>

#include "linalg/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double rounding = 1e-13;
// A variable is solved for only if its entry is this share of the largest in its lines.
constexpr double least_pivot_share = 0.01;
constexpr int most_fill = 4;
// Passes over the matrix. Dense rows could otherwise make the time quadratic.
constexpr double most_passes = 100;

}  // namespace

Reducer::Reducer(const SparseMatrix& A, const QpVectors& data, Postsolve& postsolve)
    : postsolve_(postsolve),
      waiting_rows_(A.rows()),
      waiting_columns_(A.cols()),
      places_(A.cols(), -1) {
  const Index m = A.rows();
  rows_.reserve(m);
  columns_.reserve(A.cols());
  for (Index i = 0; i < m; ++i) rows_.push_back({.lower = data.lower[i], .upper = data.upper[i]});
  for (Index j = 0; j < A.cols(); ++j)
    columns_.push_back({.lower = data.lower[m + j], .upper = data.upper[m + j], .cost = data.q[j]});
  column_entries_.add_columns(A);
  row_entries_.transpose(column_entries_, int(m));
  std::iota(waiting_rows_.begin(), waiting_rows_.end(), 0);
  std::iota(waiting_columns_.begin(), waiting_columns_.end(), 0);
}

void Reducer::run() {
  const double most_work = most_passes * (row_entries_.stored() + 1000);
  while (!(waiting_rows_.empty() && waiting_columns_.empty()) && work_ < most_work) {
    for (const int i : std::exchange(waiting_rows_, {})) {
      checkpoint(row_entries_.count(i));
      rows_[i].is_waiting = false;
      if (!rows_[i].is_gone) examine_row(i);
    }
    for (const int j : std::exchange(waiting_columns_, {})) {
      checkpoint(column_entries_.count(j));
      columns_[j].is_waiting = false;
      if (!columns_[j].is_gone && work_ < most_work) examine_column(j);
    }
  }
}

// ---- Rows

void Reducer::examine_row(int i) {
  Row& row = rows_[i];
  const Activity activity = activity_of(i);
  const double least = activity.least.infinite_terms > 0 ? -infinity : activity.least.finite;
  const double most = activity.most.infinite_terms > 0 ? infinity : activity.most.finite;
  const double low_noise = activity.least.noise;
  const double high_noise = activity.most.noise;
  if (least > row.upper + low_noise || most < row.lower - high_noise) return;

  const bool is_forced_up = least >= row.upper - low_noise;
  if (least >= row.lower - low_noise && most <= row.upper + high_noise) {
    remove_row(i);
  } else if (is_forced_up || most <= row.lower + high_noise) {
    force(i, is_forced_up);
  } else if (entries_of_row(i).size() == 1) {
    turn_into_bounds(i);
  }
}

void Reducer::turn_into_bounds(int i) {
  const auto [j, a] = entries_of_row(i).front();
  Column& column = columns_[j];
  const double lower = (a > 0 ? rows_[i].lower : rows_[i].upper) / a;
  const double upper = (a > 0 ? rows_[i].upper : rows_[i].lower) / a;
  if (lower == infinity || upper == -infinity) return;
  postsolve_.note_singleton_row(i, j, a, lower > column.lower, upper < column.upper);
  column.lower = std::clamp(lower, column.lower, column.upper);
  column.upper = std::clamp(upper, column.lower, column.upper);
  remove_row(i);
  for (const Entry& entry : entries_of_column(j)) touch_row(entry.index);
}

void Reducer::force(int i, bool is_at_upper) {
  const auto entries = entries_of_row(i);
  pivot_row_.assign(entries.begin(), entries.end());
  postsolve_.note_forcing_row(i, is_at_upper, entries);
  remove_row(i);
  for (const auto [j, a] : pivot_row_)
    fix(j, (a > 0) == is_at_upper ? columns_[j].lower : columns_[j].upper);
}

// ---- Columns

void Reducer::examine_column(int j) {
  Column& column = columns_[j];
  bool may_fall = column.cost >= 0;
  bool may_rise = column.cost <= 0;
  bool is_in_equality = false;
  for (const auto [i, a] : entries_of_column(j)) {
    may_fall &= std::isinf(a > 0 ? rows_[i].lower : rows_[i].upper);
    may_rise &= std::isinf(a > 0 ? rows_[i].upper : rows_[i].lower);
    is_in_equality |= rows_[i].lower == rows_[i].upper;
  }
  if (column.lower == column.upper || (may_fall && column.lower > -infinity)) {
    fix(j, column.lower);
    return;
  }
  if ((may_rise && column.upper < infinity) || (may_fall && may_rise)) {
    fix(j, column.upper < infinity ? column.upper : 0);
    return;
  }

  const bool is_singleton = column_entries_.count(j) == 1;
  if (!is_in_equality && !is_singleton) return;
  const bool is_free = is_implied_free(j);
  if (is_free && !is_in_equality) {
    // Its cost drives its only row to a limit.
    const auto [i, a] = column_entries_[j].front();
    const bool is_upper = column.cost == 0 ? std::isinf(rows_[i].lower) : column.cost / a < 0;
    const double limit = is_upper ? rows_[i].upper : rows_[i].lower;
    if (std::isinf(limit) || std::abs(a) < least_pivot_share * activity_of(i).largest_entry) return;
    rows_[i].lower = rows_[i].upper = limit;
  }
  const int i = choose_equality(j, is_free);
  if (i < 0) return;
  if (is_free) {
    column.lower = -infinity;
    column.upper = infinity;
  }
  substitute(i, j);
}

/// Whether the rows, and the bounds of the other variables, keep this one within its own.
bool Reducer::is_implied_free(int j) {
  const Column& column = columns_[j];
  bool keeps_lower = column.lower == -infinity;
  bool keeps_upper = column.upper == infinity;
  for (const auto [i, a] : column_entries_[j]) {
    const Activity& activity = activity_of(i);
    // The variable's value when the row is at a limit and the others at their extreme. `side` is
    // the sign of the bound that this may imply, and noise is allowed for.
    const auto implied = [&](double side) {
      const bool is_upper = (a > 0) == (side > 0);
      const Extreme& extreme = is_upper ? activity.least : activity.most;
      const double own_bound = side > 0 ? column.lower : column.upper;
      const double noise = extreme.noise / std::abs(a);
      const bool is_own_infinite = std::isinf(own_bound);
      if (extreme.infinite_terms > int(is_own_infinite) || noise > 1e-7) return not_a_number;
      const double limit = is_upper ? rows_[i].upper : rows_[i].lower;
      return (limit - extreme.finite) / a + (is_own_infinite ? 0 : own_bound) - 0.01 * side * noise;
    };
    keeps_lower |= implied(-1) >= column.lower;
    keeps_upper |= implied(1) <= column.upper;
  }
  return keeps_lower && keeps_upper;
}

/// The shortest equality that can replace the variable, or −1.
int Reducer::choose_equality(int j, bool is_free) {
  const int height = column_entries_.count(j);
  double largest = 0;
  for (const Entry& entry : column_entries_[j]) largest = std::max(largest, std::abs(entry.value));

  int chosen = -1;
  for (const auto [i, a] : column_entries_[j]) {
    if (rows_[i].lower != rows_[i].upper) continue;
    if (std::abs(a) < least_pivot_share * std::max(largest, activity_of(i).largest_entry)) continue;
    const int length = row_entries_.count(i);
    const double fill = (length - 2.0) * (height - 2) - 2;
    const bool pays = length == 2 || height == 1 || (is_free && fill <= most_fill);
    if (pays && (chosen < 0 || length < row_entries_.count(chosen))) chosen = i;
  }
  return chosen;
}

// ---- Changes

void Reducer::remove_row(int i) {
  for (const Entry& entry : entries_of_row(i)) touch_column(entry.index);
  rows_[i].is_gone = true;
}

void Reducer::fix(int j, double value) {
  const auto entries = entries_of_column(j);
  postsolve_.note_fixed_column(j, value, columns_[j].cost, entries);
  for (const auto [i, a] : entries) shift_limits(i, -a * value);
  columns_[j].is_gone = true;
}

void Reducer::substitute(int i, int j) {
  const auto row = entries_of_row(i);
  const auto entries = entries_of_column(j);
  pivot_row_.assign(row.begin(), row.end());
  pivot_column_.assign(entries.begin(), entries.end());
  Column& column = columns_[j];
  const double limit = rows_[i].lower;
  const double pivot = column_entries_.find(j, i).value;
  postsolve_.note_substitution(i, j, limit, column.cost, row, entries);
  column.is_gone = true;

  for (const auto [k, a] : pivot_row_) {
    if (k == j) continue;
    const double change = column.cost / pivot * a;
    double& cost = columns_[k].cost;
    cost = std::abs(cost - change) <= rounding * std::abs(cost) ? 0 : cost - change;
    touch_column(k);
  }
  for (const auto [target, a] : pivot_column_) {
    if (target == i) continue;
    add_row(target, -a / pivot, j);
    shift_limits(target, -a / pivot * limit);
    rows_[target].shifted += std::abs(a / pivot) * rows_[i].shifted;
  }

  rows_[i].lower = -pivot * (pivot > 0 ? column.upper : column.lower);
  rows_[i].upper = -pivot * (pivot > 0 ? column.lower : column.upper);
  shift_limits(i, limit);
  if (std::isinf(column.lower) && std::isinf(column.upper)) remove_row(i);
  if (!rows_[i].is_gone && pivot_row_.size() == 2) examine_row(i);
}

/// Adds a multiple of the pivot row, without variable j.
void Reducer::add_row(int target, double factor, int j) {
  for (int place = 0; const Entry& entry : entries_of_row(target)) places_[entry.index] = place++;
  for (const auto [k, a] : pivot_row_) {
    if (k == j) continue;
    if (places_[k] < 0) {
      row_entries_.append(target, {k, factor * a});
      column_entries_.append(k, {target, factor * a});
      continue;
    }
    double& value = row_entries_[target][places_[k]].value;
    const double sum = value + factor * a;
    value = std::abs(sum) <= rounding * std::abs(value) ? 0 : sum;
    column_entries_.find(k, target).value = value;
    if (value == 0) column_entries_.take(k, target);
    work_ += column_entries_.count(k);
  }
  for (const Entry& entry : row_entries_[target]) places_[entry.index] = -1;
  row_entries_.erase_if(target, [](const Entry& entry) { return entry.value == 0; });
}

void Reducer::shift_limits(int i, double amount) {
  Row& row = rows_[i];
  row.shifted += std::abs(amount);
  for (double* limit : {&row.lower, &row.upper}) {
    const double sum = *limit + amount;
    *limit = std::abs(sum) <= 4 * epsilon * row.shifted ? 0 : sum;
  }
  touch_row(i);
}

// ---- Bookkeeping

std::span<Entry> Reducer::entries_of_row(int i) {
  work_ += row_entries_.count(i);
  return row_entries_.erase_if(i,
                               [&](const Entry& entry) { return columns_[entry.index].is_gone; });
}

std::span<Entry> Reducer::entries_of_column(int j) {
  work_ += column_entries_.count(j);
  return column_entries_.erase_if(j,
                                  [&](const Entry& entry) { return rows_[entry.index].is_gone; });
}

const Reducer::Activity& Reducer::activity_of(int i) {
  if (rows_[i].activity) return *rows_[i].activity;
  Activity activity;
  activity.least.noise = activity.most.noise = rounding * rows_[i].shifted;
  const auto add = [&](Extreme& extreme, double term) {
    extreme.infinite_terms += int(std::isinf(term));
    if (std::isinf(term)) return;
    extreme.finite += term;
    extreme.noise += rounding * std::abs(term);
  };
  for (const auto [j, a] : entries_of_row(i)) {
    add(a > 0 ? activity.least : activity.most, a * columns_[j].lower);
    add(a > 0 ? activity.most : activity.least, a * columns_[j].upper);
    activity.largest_entry = std::max(activity.largest_entry, std::abs(a));
  }
  return rows_[i].activity.emplace(activity);
}

void Reducer::touch_row(int i) {
  rows_[i].activity.reset();
  if (!std::exchange(rows_[i].is_waiting, true)) waiting_rows_.push_back(i);
}

void Reducer::touch_column(int j) {
  if (!std::exchange(columns_[j].is_waiting, true)) waiting_columns_.push_back(j);
}

void Reducer::extract(std::vector<Index>& kept_rows, std::vector<Index>& kept_columns,
                      SparseMatrix& A, QpVectors& data) {
  for (Index i = 0; i < std::ssize(rows_); ++i) {
    if (!rows_[i].is_gone) kept_rows.push_back(i);
  }
  for (Index j = 0; j < std::ssize(columns_); ++j) {
    if (columns_[j].is_gone) continue;
    places_[j] = int(kept_columns.size());
    kept_columns.push_back(j);
  }
  const Index m = std::ssize(kept_rows);
  const Index n = std::ssize(kept_columns);
  data = QpVectors(n, m);
  Eigen::VectorXi counts(n);
  for (Index k = 0; k < n; ++k) {
    const Column& column = columns_[kept_columns[k]];
    data.q[k] = column.cost;
    data.lower[m + k] = column.lower;
    data.upper[m + k] = column.upper;
    counts[k] = int(entries_of_column(int(kept_columns[k])).size());
  }
  A.resize(m, n);
  if (n > 0) A.reserve(counts);
  for (Index k = 0; k < m; ++k) {
    data.lower[k] = rows_[kept_rows[k]].lower;
    data.upper[k] = rows_[kept_rows[k]].upper;
    for (const auto [j, a] : entries_of_row(int(kept_rows[k])))
      A.insertBackUncompressed(k, places_[j]) = a;
  }
  A.makeCompressed();
}

}  // namespace talweg::detail
