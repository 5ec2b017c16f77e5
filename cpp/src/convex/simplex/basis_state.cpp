#include "convex/simplex/basis_state.hpp"

#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double drop_tolerance = 1e-13;
constexpr double first_tolerance = 1e-8;
// The least pivot in `set_basis`, which is free to leave out a nearly dependent variable.
constexpr double min_chosen_pivot = 1e-3;

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): runs must repeat
BasisState::BasisState(const ScaledLp& scaled)
    : lp(scaled),
      cost(lp.cost),
      lower(lp.lower),
      upper(lp.upper),
      reduced(size()),
      tolerance(first_tolerance),
      inverse_row(lp.m),
      column(size()),
      lu_(lp.columns, lp.m),
      freedom_(size()),
      over_rows_(lp.m),
      over_variables_(size()),
      solved_(size()),
      row_entries_(size() + 1),
      sums_(Vector::Zero(lp.n)),
      summed_(lp.rows.stored() + 1) {
  reset();
}

void BasisState::reset() {
  lu_.factor({});
  x = lower.cwiseMax(0.0).cwiseMin(upper);
  reduced.setZero();
  std::ranges::fill(freedom_, 0);
  for (int j = 0; j < lp.n; ++j) place(j, nonbasic_value(j));
}

void BasisState::place(int j, double value) {
  x[j] = value;
  freedom_[j] = (value < upper[j] ? can_rise : 0) | (value > lower[j] ? can_fall : 0);
}

double BasisState::nonbasic_value(int j) const {
  const double wanted = reduced[j] > 0 ? lower[j] : upper[j];
  if (std::abs(reduced[j]) > tolerance && std::abs(wanted) < far_bound) return wanted;
  const double nearest = x[j] - lower[j] <= upper[j] - x[j] ? lower[j] : upper[j];
  return std::abs(nearest - x[j]) < far_bound ? nearest : x[j];
}

bool BasisState::is_primal_feasible() const {
  return std::ranges::all_of(basis(), [&](int j) { return violation(j) == 0; });
}

bool BasisState::is_dual_feasible() const {
  for (int j = 0; j < size(); ++j) {
    if (is_attractive(j)) return false;
  }
  return true;
}

// ---- Recomputing from the factors

void BasisState::set_basis(std::span<const int> variables) {
  lu_.factor(variables, min_chosen_pivot);
  for (int j = 0; j < size(); ++j) {
    if (is_basic(j)) {
      freedom_[j] = 0;
    } else {
      place(j, std::clamp(x[j], lower[j], upper[j]));
    }
  }
}

void BasisState::refactor() {
  if (is_fresh()) return;
  const std::vector<int> variables = basis();
  if (lu_.factor(variables)) return;
  lu_.tighten();
  for (const int j : basis()) freedom_[j] = 0;
  for (const int j : variables) {
    if (!is_basic(j)) place(j, nonbasic_value(j));
  }
}

// In the next two, the second pass is a step of iterative refinement.
void BasisState::compute_x() {
  const std::vector<int> variables = basis();
  for (const int j : variables) x[j] = 0;
  for (int pass = 0; pass < 2; ++pass) {
    over_rows_.clear();
    for (int i = 0; i < lp.m; ++i) {
      const double residual = dot(lp.rows[i], x) + x[lp.n + i];
      if (residual != 0) over_rows_.insert(i, residual);
    }
    lu_.solve(over_rows_, solved_);
    for (const int j : solved_.support()) x[j] -= solved_[j];
  }
}

void BasisState::compute_reduced_costs() {
  const std::vector<int> variables = basis();
  Vector duals = Vector::Zero(lp.m);  // B⁻ᵀcost
  for (int pass = 0; pass < 2; ++pass) {
    over_variables_.clear();
    for (const int j : variables) {
      const double residual = cost[j] - dot(lp.columns[j], duals);
      if (residual != 0) over_variables_.insert(j, residual);
    }
    lu_.solve_transposed(over_variables_, over_rows_);
    duals += over_rows_.dense();
  }
  for (int j = 0; j < size(); ++j)
    reduced[j] = is_basic(j) ? 0 : cost[j] - dot(lp.columns[j], duals);
}

void BasisState::remove_shifts() {
  refactor();
  for (int j = 0; j < size(); ++j) {
    const double value = x[j] == lower[j] ? lp.lower[j] : x[j] == upper[j] ? lp.upper[j] : x[j];
    lower[j] = lp.lower[j];
    upper[j] = lp.upper[j];
    if (!is_basic(j)) place(j, std::clamp(value, lower[j], upper[j]));
  }
  cost = lp.cost;
  compute_x();
  compute_reduced_costs();
}

// ---- A pivot

void BasisState::compute_inverse_row(int leaving) {
  assert(is_basic(leaving));
  over_variables_.clear();
  over_variables_.insert(leaving, 1);
  lu_.solve_transposed(over_variables_, inverse_row, SparseLu::Use::for_update);
}

// Whether an entry counts is as good as random. So each is written, and the count moves on or not,
// which takes no branch.
void BasisState::compute_row() {
  std::size_t length = 0;
  const auto keep = [&](int j, double value) {
    row_entries_[length] = {j, value};
    length += std::size_t(freedom_[j] != 0) & std::size_t(std::abs(value) > drop_tolerance);
  };
  int entries = 0;
  for (const int i : inverse_row.support()) {
    keep(lp.n + i, inverse_row[i]);
    entries += lp.rows.count(i);
  }
  work_ += 2 * entries;

  // By columns if most rows take part, and otherwise by rows.
  if (entries > 0.7 * lp.rows.stored()) {
    for (int j = 0; j < lp.n; ++j) {
      if (freedom_[j] != 0) keep(j, dot(lp.columns[j], inverse_row.dense()));
    }
  } else if (entries > 0.7 * lp.n) {
    for (const int i : inverse_row.support()) {
      const double weight = inverse_row[i];
      for (const auto [j, value] : lp.rows[i]) sums_[j] += weight * value;
    }
    for (int j = 0; j < lp.n; ++j) keep(j, std::exchange(sums_[j], 0));
  } else {
    std::size_t count = 0;
    for (const int i : inverse_row.support()) {
      const double weight = inverse_row[i];
      for (const auto [j, value] : lp.rows[i]) {
        summed_[count] = j;
        count += std::size_t(sums_[j] == 0);
        sums_[j] += weight * value;
      }
    }
    for (const int j : std::span(summed_).first(count)) keep(j, std::exchange(sums_[j], 0));
  }
  row = std::span(row_entries_).first(length);
}

void BasisState::compute_column(int entering) {
  assert(!is_basic(entering));
  over_rows_.clear();
  for (const auto [i, value] : lp.columns[entering]) over_rows_.insert(i, value);
  lu_.solve(over_rows_, column, SparseLu::Use::for_update);
}

bool BasisState::is_pivot_accurate(int leaving, double row_entry) {
  const double gap = std::abs(column[leaving] - row_entry);
  if (gap < 1e-7 * std::abs(row_entry)) return true;
  if (lu_.updates() < 10) lu_.tighten();
  // Refactoring cannot improve fresh factors, so they get a looser test.
  return is_fresh() && gap < 1e-3 * std::abs(row_entry);
}

void BasisState::move(int entering, double step) {
  x[entering] += step;
  for (const int j : column.support()) x[j] -= step * column[j];
}

void BasisState::move_reduced_costs(int leaving, double step) {
  reduced[leaving] -= step;
  if (step == 0) return;
  for (const auto [j, value] : row) reduced[j] -= step * value;
}

void BasisState::exchange(int leaving, int entering, double value) {
  assert(is_basic(leaving) && !is_basic(entering));
  lu_.replace(leaving, entering, column[leaving]);
  freedom_[entering] = 0;
  reduced[entering] = 0;
  place(leaving, value);
}

void BasisState::change_basic_costs(const IndexedVector& change) {
  for (const int j : change.support()) cost[j] += change[j];
  lu_.solve_transposed(change, inverse_row);
  compute_row();
  for (const auto [j, value] : row) reduced[j] -= value;
}

}  // namespace talweg::detail
