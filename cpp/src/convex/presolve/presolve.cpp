#include "convex/presolve/presolve.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "convex/presolve/working_lp.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A substitution's pivot must be at least this fraction of the largest entry in its row and column.
constexpr double pivot_threshold = 0.01;
constexpr int max_fill = 4;
// Passes over the matrix. Dense rows could otherwise make the time quadratic.
constexpr double max_passes = 100;
// Costs are prohibitive beyond a gap of this ratio between their sizes.
constexpr double prohibitive_ratio = 1e8;

/// Finds and makes the reductions, and pushes each on the postsolve stack.
class Reducer {
 public:
  Reducer(WorkingLp& lp, Postsolve& postsolve) : lp_(lp), postsolve_(postsolve) {}

  void run() {
    const double max_work = max_passes * (lp_.stored_entries() + 1000);
    while (!(lp_.changed_rows.empty() && lp_.changed_columns.empty()) && lp_.work() < max_work) {
      lp_.changed_rows.process_round([&](int i) {
        checkpoint(lp_.row_length(i));
        if (!lp_.rows[i].is_removed) examine_row(i);
      });
      lp_.changed_columns.process_round([&](int j) {
        checkpoint(lp_.column_length(j));
        if (!lp_.columns[j].is_removed && lp_.work() < max_work) examine_column(j);
      });
    }
  }

 private:
  using enum Postsolve::Kind;
  using Row = WorkingLp::Row;
  using Column = WorkingLp::Column;
  using Activity = WorkingLp::Activity;
  using Line = std::span<const Entry>;

  // ---- Rows

  void examine_row(int i) {
    const Row& row = lp_.rows[i];
    const Activity activity = lp_.activity_of(i);
    const double min_activity = activity.min.infinite_terms > 0 ? -infinity : activity.min.finite;
    const double max_activity = activity.max.infinite_terms > 0 ? infinity : activity.max.finite;
    const double min_noise = activity.min.noise;
    const double max_noise = activity.max.noise;
    // An infeasible row stays, for the solver to find its certificate.
    if (min_activity > row.upper + min_noise || max_activity < row.lower - max_noise) return;

    const bool is_forcing_at_upper = min_activity >= row.upper - min_noise;
    if (min_activity >= row.lower - min_noise && max_activity <= row.upper + max_noise) {
      lp_.remove_row(i);
    } else if (is_forcing_at_upper || max_activity <= row.lower + max_noise) {
      remove_forcing_row(i, is_forcing_at_upper);
    } else if (lp_.entries_of_row(i).size() == 1) {
      remove_singleton_row(i);
    }
  }

  void remove_singleton_row(int i) {
    const auto [j, a] = lp_.entries_of_row(i).front();
    Column& column = lp_.columns[j];
    const double lower = (a > 0 ? lp_.rows[i].lower : lp_.rows[i].upper) / a;
    const double upper = (a > 0 ? lp_.rows[i].upper : lp_.rows[i].lower) / a;
    if (lower == infinity || upper == -infinity) return;
    postsolve_.push({.kind = singleton_row,
                     .i = i,
                     .j = j,
                     .pivot = a,
                     .at_lower = lower > column.lower,
                     .at_upper = upper < column.upper},
                    {}, {});
    column.lower = std::clamp(lower, column.lower, column.upper);
    column.upper = std::clamp(upper, column.lower, column.upper);
    lp_.remove_row(i);
    for (const Entry& entry : lp_.entries_of_column(j)) lp_.touch_row(entry.index);
  }

  void remove_forcing_row(int i, bool is_at_upper) {
    const Line entries = lp_.entries_of_row(i);
    pivot_row_.assign(entries.begin(), entries.end());
    postsolve_.push({.kind = forcing_row, .i = i, .at_upper = is_at_upper}, entries, {});
    lp_.remove_row(i);
    for (const auto [j, a] : pivot_row_)
      fix(j, (a > 0) == is_at_upper ? lp_.columns[j].lower : lp_.columns[j].upper);
  }

  // ---- Columns. `entries` are those of the variable j.

  void examine_column(int j) {
    const Line entries = lp_.entries_of_column(j);
    if (const std::optional<double> value = fixed_value(j, entries)) {
      fix(j, *value);
      return;
    }

    const bool is_in_equality = std::ranges::any_of(
        entries, [&](const Entry& entry) { return lp_.rows[entry.index].is_equality(); });
    if (!is_in_equality && entries.size() != 1) return;
    const bool is_free = is_implied_free(j, entries);
    if (is_free && !is_in_equality && !make_equality(j, entries.front())) return;
    const int i = choose_equality(entries, is_free);
    if (i < 0) return;
    if (is_free) {
      lp_.columns[j].lower = -infinity;
      lp_.columns[j].upper = infinity;
    }
    substitute(i, j);
  }

  /// The value of a fixed column, or of a dominated one: one that can go to a bound without raising
  /// the cost or violating a row.
  [[nodiscard]] std::optional<double> fixed_value(int j, Line entries) const {
    const Column& column = lp_.columns[j];
    bool may_fall = column.cost >= 0;
    bool may_rise = column.cost <= 0;
    for (const auto [i, a] : entries) {
      may_fall &= std::isinf(a > 0 ? lp_.rows[i].lower : lp_.rows[i].upper);
      may_rise &= std::isinf(a > 0 ? lp_.rows[i].upper : lp_.rows[i].lower);
    }
    if (column.lower == column.upper || (may_fall && column.lower > -infinity)) return column.lower;
    if (may_rise && column.upper < infinity) return column.upper;
    if (may_fall && may_rise) return 0.0;
    return std::nullopt;
  }

  /// Whether the rows, and the bounds of the other variables, keep this one within its own.
  [[nodiscard]] bool is_implied_free(int j, Line entries) {
    const Column& column = lp_.columns[j];
    bool keeps_lower = column.lower == -infinity;
    bool keeps_upper = column.upper == infinity;
    for (const auto [i, a] : entries) {
      const Activity& activity = lp_.activity_of(i);
      // The implied bound, allowing for rounding: the variable's value when the row is at a bound
      // and the others at their extremes. `side` is 1 for an upper bound and −1 for a lower one.
      const auto implied = [&](double side) {
        const bool is_upper = (a > 0) == (side > 0);
        const auto& extreme = is_upper ? activity.min : activity.max;
        const double own_bound = side > 0 ? column.lower : column.upper;
        const double noise = extreme.noise / std::abs(a);
        const bool is_own_infinite = std::isinf(own_bound);
        if (extreme.infinite_terms > int(is_own_infinite) || noise > 1e-7) return not_a_number;
        const double bound = is_upper ? lp_.rows[i].upper : lp_.rows[i].lower;
        return (bound - extreme.finite) / a + (is_own_infinite ? 0 : own_bound) -
               0.01 * side * noise;
      };
      keeps_lower |= implied(-1) >= column.lower;
      keeps_upper |= implied(1) <= column.upper;
    }
    return keeps_lower && keeps_upper;
  }

  /// The cost of a free column singleton drives its row to a bound, so the row becomes an equality.
  /// False if that bound is infinite, or the entry is too small for a pivot.
  bool make_equality(int j, Entry entry) {
    const auto [i, a] = entry;
    Row& row = lp_.rows[i];
    const double cost = lp_.columns[j].cost;
    const bool is_upper = cost == 0 ? std::isinf(row.lower) : cost / a < 0;
    const double bound = is_upper ? row.upper : row.lower;
    if (std::isinf(bound) || std::abs(a) < pivot_threshold * lp_.activity_of(i).largest_entry)
      return false;
    row.lower = row.upper = bound;
    return true;
  }

  /// The shortest equality that can replace the variable, or −1.
  [[nodiscard]] int choose_equality(Line entries, bool is_free) {
    const int height = int(entries.size());
    double largest = 0;
    for (const Entry& entry : entries) largest = std::max(largest, std::abs(entry.value));

    int chosen = -1;
    for (const auto [i, a] : entries) {
      if (!lp_.rows[i].is_equality()) continue;
      if (std::abs(a) < pivot_threshold * std::max(largest, lp_.activity_of(i).largest_entry))
        continue;
      const int length = lp_.row_length(i);
      const double fill = (length - 2.0) * (height - 2) - 2;
      const bool is_worthwhile = length == 2 || height == 1 || (is_free && fill <= max_fill);
      if (is_worthwhile && (chosen < 0 || length < lp_.row_length(chosen))) chosen = i;
    }
    return chosen;
  }

  void fix(int j, double value) {
    const Line entries = lp_.entries_of_column(j);
    postsolve_.push({.kind = fixed_column, .j = j, .value = value, .cost = lp_.columns[j].cost}, {},
                    entries);
    for (const auto [i, a] : entries) lp_.shift_row_bounds(i, -a * value);
    lp_.columns[j].is_removed = true;
  }

  /// Solves the equality i for the variable j, and puts that into the cost and the other rows.
  void substitute(int i, int j) {
    assert(!lp_.rows[i].is_removed && !lp_.columns[j].is_removed);
    const Line row_entries = lp_.entries_of_row(i);
    const Line entries = lp_.entries_of_column(j);
    Row& row = lp_.rows[i];
    Column& column = lp_.columns[j];
    const double rhs = row.lower;
    const double pivot = std::ranges::find(entries, i, &Entry::index)->value;
    postsolve_.push(
        {.kind = substitution, .i = i, .j = j, .pivot = pivot, .value = rhs, .cost = column.cost},
        row_entries, entries);
    pivot_row_.assign(row_entries.begin(), row_entries.end());
    pivot_column_.assign(entries.begin(), entries.end());
    std::erase_if(pivot_row_, [&](const Entry& entry) { return entry.index == j; });
    column.is_removed = true;

    for (const auto [k, a] : pivot_row_) {
      const double change = column.cost / pivot * a;
      double& cost = lp_.columns[k].cost;
      cost = std::abs(cost - change) <= WorkingLp::rounding * std::abs(cost) ? 0 : cost - change;
      lp_.changed_columns.add(k);
    }
    for (const auto [target, a] : pivot_column_) {
      if (target == i) continue;
      lp_.add_to_row(target, -a / pivot, pivot_row_);
      lp_.shift_row_bounds(target, -a / pivot * rhs);
      lp_.rows[target].shifted += std::abs(a / pivot) * row.shifted;
    }

    // What is left of the row stands for the variable's bounds.
    row.lower = -pivot * (pivot > 0 ? column.upper : column.lower);
    row.upper = -pivot * (pivot > 0 ? column.lower : column.upper);
    lp_.shift_row_bounds(i, rhs);
    if (std::isinf(column.lower) && std::isinf(column.upper)) lp_.remove_row(i);
    if (!row.is_removed && pivot_row_.size() == 1) examine_row(i);
  }

  WorkingLp& lp_;
  Postsolve& postsolve_;
  std::vector<Entry> pivot_row_, pivot_column_;  // copies, since the LP's own may move
};

}  // namespace

std::optional<QpVectors> without_prohibitive_costs(const QpVectors& data) {
  // With smaller costs, what lies below a gap is more likely noise than the true objective.
  if (max_norm(data.q) < prohibitive_ratio) return std::nullopt;
  Vector sizes = data.q.cwiseAbs();
  std::ranges::sort(sizes);
  const auto gap = std::ranges::adjacent_find(sizes, [](double below, double above) {
    return below > 0 && above > prohibitive_ratio * std::max(below, 1.0);
  });
  if (gap == sizes.end()) return std::nullopt;

  QpVectors restricted = data;
  const Index m = data.lower.size() - data.q.size();
  for (Index j = 0; j < data.q.size(); ++j) {
    const double cheaper = (data.q[j] > 0 ? data.lower : data.upper)[m + j];
    if (std::abs(data.q[j]) > *gap && std::isfinite(cheaper))
      restricted.lower[m + j] = restricted.upper[m + j] = cheaper;
  }
  return restricted;
}

Presolved::Presolved(const SparseMatrix& A, const QpVectors& data)
    : m_(A.rows()), n_(A.cols()), data_(0, 0) {
  WorkingLp lp(A, data);
  Reducer(lp, postsolve_).run();
  lp.extract(kept_rows_, kept_columns_, A_.sparse, data_);
}

}  // namespace talweg::detail
