#include "convex/simplex/primal_simplex.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr int max_degenerate_pivots = 30;
// Devex weights only grow, and by this size have lost their meaning.
constexpr double max_devex_weight = 1e6;

double sign_of(double value) { return value > 0 ? 1 : value < 0 ? -1 : 0; }

}  // namespace

SimplexEnd PrimalSimplex::run(double perturbation) {
  BasisState& s = state_;
  true_cost_ = s.cost;
  weights_.setOnes(s.size());
  perturbation_ = perturbation;
  is_perturbed_ = false;
  degenerate_pivots_ = 0;
  refresh();

  for (Index pivots = 0; pivots < max_pivots(s); ++pivots) {
    if (degenerate_pivots_ > max_degenerate_pivots) perturb_bounds();
    if (s.needs_refactoring()) refresh();
    const bool is_phase_one = violations_ > 0;
    const int entering = choose_entering();
    const Pivot outcome = entering < 0 ? Pivot::none : pivot_in(entering);
    if (outcome == Pivot::done) {
      if (is_phase_one && violations_ == 0) refresh();
      continue;
    }

    // No pivot was found. Confirm that with fresh factors before concluding anything.
    reporter_.monitor().check_time();
    if (!s.is_fresh()) {
      refresh();
    } else if (outcome == Pivot::none) {
      if (!is_phase_one) return SimplexEnd::finished;
      if (reporter_.proves_infeasible((s.cost - s.reduced).tail(s.lp.m))) return SimplexEnd::proved;
      shift_violated_bounds();
    } else {
      if (outcome == Pivot::unbounded && !is_phase_one && proves_unbounded(entering))
        return SimplexEnd::proved;
      reject_edge(entering);
    }
  }
  return SimplexEnd::stuck;
}

/// While any variable is violated, the cost is the sum of the violations.
void PrimalSimplex::refresh() {
  BasisState& s = state_;
  s.refactor();
  s.compute_x();
  s.cost.setZero();
  for (const int j : s.basis()) s.cost[j] = sign_of(s.violation(j));
  violations_ = int((s.cost.array() != 0).count());
  if (violations_ == 0) s.cost = true_cost_;
  s.compute_reduced_costs();
}

// ---- An iteration

int PrimalSimplex::choose_entering() const {
  int chosen = -1;
  double best = 0;
  for (int j = 0; j < state_.size(); ++j) {
    const double square = state_.reduced[j] * state_.reduced[j];
    if (square <= best * weights_[j] || !state_.is_attractive(j)) continue;
    best = square / weights_[j];
    chosen = j;
  }
  return chosen;
}

PrimalSimplex::Pivot PrimalSimplex::pivot_in(int entering) {
  BasisState& s = state_;
  const double sign = -sign_of(s.reduced[entering]);
  s.compute_column(entering);
  Blocker blocker = primal_ratio_test(s, sign);
  if (violations_ > 0) {
    reporter_.monitor().note("first phase");
    blocker = phase_one_ratio_test(entering, sign, blocker);
  }

  const double other_bound = sign > 0 ? s.upper[entering] : s.lower[entering];
  if (const double room = other_bound - s.x[entering]; std::abs(room) <= blocker.step) {
    if (std::isinf(room)) return Pivot::unbounded;
    reporter_.before_pivot();
    s.move(entering, room);
    s.place(entering, other_bound);
    if (violations_ > 0) update_violation_costs();
    return Pivot::done;
  }

  const int leaving = blocker.variable;
  s.compute_inverse_row(leaving);
  const double entry = dot(s.lp.columns[entering], s.inverse_row.dense());
  if (!s.is_pivot_accurate(leaving, entry)) return Pivot::inaccurate;
  reporter_.before_pivot();
  s.compute_row();

  // If the variable is already beyond its bound, shift the bound to it and take a step of 0.
  if (blocker.step < 0) {
    if (blocker.bound == s.lower[leaving]) s.lower[leaving] = s.x[leaving];
    if (blocker.bound == s.upper[leaving]) s.upper[leaving] = s.x[leaving];
    blocker = {leaving, s.x[leaving], 0};
  }
  degenerate_pivots_ = blocker.step <= s.tolerance ? degenerate_pivots_ + 1 : 0;
  s.move(entering, sign * blocker.step);
  s.move_reduced_costs(leaving, s.reduced[entering] / entry);
  update_weights(leaving, entering);
  s.exchange(leaving, entering, blocker.bound);
  if (is_perturbed_) widen_bounds(entering);
  if (violations_ > 0) update_violation_costs();
  return Pivot::done;
}

/// The long-step ratio test of phase 1. The slope of the sum of infeasibilities rises as each
/// violated variable becomes feasible, and the step ends where it reaches 0.
Blocker PrimalSimplex::phase_one_ratio_test(int entering, double sign, Blocker blocker) {
  const BasisState& s = state_;
  breakpoints_.clear();
  for (const int j : s.column.support()) {
    const double rate = -sign * s.column[j];
    const double violation = s.violation(j);
    if (rate * violation >= 0 || -violation / rate > blocker.step) continue;
    breakpoints_.push_back({j, violation > 0 ? s.upper[j] : s.lower[j], -violation / rate});
  }
  std::ranges::sort(breakpoints_, {}, &Blocker::step);

  double slope = -std::abs(s.reduced[entering]);
  Blocker last_stable;
  double largest = 0;
  for (const Blocker& breakpoint : breakpoints_) {
    const double size = std::abs(s.column[breakpoint.variable]);
    largest = std::max(largest, size);
    if (size >= 0.1 * largest) last_stable = breakpoint;
    slope += size;
    if (slope >= -s.tolerance) return last_stable;
  }
  return blocker.variable < 0 ? last_stable : blocker;
}

void PrimalSimplex::update_weights(int leaving, int entering) {
  const double pivot = state_.column[leaving];
  const double weight = weights_[entering] / (pivot * pivot);
  if (weights_[entering] > max_devex_weight) {
    weights_.setOnes();
    return;
  }
  for (const auto [j, entry] : state_.row)
    weights_[j] = std::max(weights_[j], entry * entry * weight);
  weights_[leaving] = std::max(weight, 1.0);
}

void PrimalSimplex::update_violation_costs() {
  BasisState& s = state_;
  cost_changes_.clear();
  for (const int j : s.column.support()) {
    const double change = sign_of(s.violation(j)) - s.cost[j];
    if (change == 0) continue;
    violations_ += int(s.violation(j) != 0) - int(s.cost[j] != 0);
    if (s.is_basic(j)) {
      cost_changes_.insert(j, change);
    } else {
      s.cost[j] += change;
      s.reduced[j] += change;
    }
  }
  if (!cost_changes_.support().empty()) s.change_basic_costs(cost_changes_);
}

// ---- Perturbations and shifts

void PrimalSimplex::perturb_bounds() {
  is_perturbed_ = true;
  degenerate_pivots_ = 0;
  for (const int j : state_.basis()) widen_bounds(j);
  refresh();
}

/// For a basic variable. A fixed one never enters again, so it cannot cycle and needs none.
void PrimalSimplex::widen_bounds(int j) {
  BasisState& s = state_;
  if (s.lower[j] == s.upper[j]) return;
  const auto margin = [&](double bound) {
    return perturbation_ * s.random_factor() * (1 + std::abs(bound));
  };
  s.lower[j] = std::min(s.lower[j], s.lp.lower[j] - margin(s.lp.lower[j]));
  s.upper[j] = std::max(s.upper[j], s.lp.upper[j] + margin(s.lp.upper[j]));
}

/// Violations that phase 1 cannot remove, but that give no certificate, may be rounding error.
void PrimalSimplex::shift_violated_bounds() {
  BasisState& s = state_;
  s.lower = s.lower.cwiseMin(s.x);
  s.upper = s.upper.cwiseMax(s.x);
  refresh();
}

/// Shifts the reduced cost to 0, for an edge that is noise or has no reliable pivot.
void PrimalSimplex::reject_edge(int entering) {
  if (violations_ == 0) true_cost_[entering] -= state_.reduced[entering];
  state_.reduced[entering] = 0;
}

bool PrimalSimplex::proves_unbounded(int entering) {
  Vector direction = -state_.column.dense();
  direction[entering] = 1;
  return reporter_.proves_unbounded(-sign_of(state_.reduced[entering]) * direction);
}

}  // namespace talweg::detail
