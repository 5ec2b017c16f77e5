#include "convex/simplex/dual_simplex.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

constexpr double min_weight = 1e-4;
// The box of a free variable in phase 1. A wide one makes it basic early.
constexpr double free_range = 1e3;
// A cost moves by this multiple of the `perturbation` for each entry of its column, up to a limit.
constexpr double cost_perturbation = 5;
constexpr int max_perturbed_length = 200;
// A pivot mends one violation and makes others, and later pivots cost more. In all, a violation
// takes about the work of so many mean pivots.
constexpr double pivots_per_violation = 25;

}  // namespace

DualSimplex::DualSimplex(BasisState& state, SimplexReporter& reporter)
    : state_(state),
      reporter_(reporter),
      weights_(Vector::Ones(state.size())),
      candidates_(state.size()),
      flipped_(state.lp.m),
      flip_step_(state.size()),
      tau_(state.size()) {}

SimplexEnd DualSimplex::run(double perturbation, const BudgetTest& is_over_budget) {
  const bool needs_phase_one = !is_dual_feasible_by_flips();
  perturb_costs(perturbation);
  if (needs_phase_one && run_phase_one(is_over_budget) == SimplexEnd::stuck)
    return SimplexEnd::stuck;
  return iterate(Phase::two, is_over_budget);
}

/// Whether each reduced cost of the wrong sign is slight, or can be put right at the other bound.
bool DualSimplex::is_dual_feasible_by_flips() const {
  const BasisState& s = state_;
  for (int j = 0; j < s.size(); ++j) {
    const bool is_boxed = s.upper[j] - s.lower[j] < far_bound;
    if (s.is_attractive(j) && !is_boxed && std::abs(s.reduced[j]) > 1e-6) return false;
  }
  return true;
}

/// Each cost moves in the direction that keeps its reduced cost dual feasible. A longer column
/// moves more, or the moves of its rows' slacks would drown its own; and ties then go to short
/// columns, which keep the factors sparse.
void DualSimplex::perturb_costs(double size) {
  BasisState& s = state_;
  for (int j = 0; j < s.size(); ++j) {
    const bool has_lower = s.lower[j] > -infinity;
    const bool has_upper = s.upper[j] < infinity;
    if (s.lower[j] == s.upper[j] || (!has_lower && !has_upper)) continue;
    const double cost = s.is_basic(j) ? s.cost[j] : s.reduced[j];
    const bool is_low = !has_upper || (has_lower && (cost != 0 ? cost > 0 : s.x[j] < s.upper[j]));
    const double length = std::clamp(s.lp.columns.count(j), 1, max_perturbed_length);
    s.cost[j] += (is_low ? size : -size) * cost_perturbation * length * s.random_factor() *
                 (1 + std::abs(s.cost[j]));
  }
}

/// If the LP has no dual feasible basis, phase 2 shifts the costs that remain infeasible.
SimplexEnd DualSimplex::run_phase_one(const BudgetTest& is_over_budget) {
  BasisState& s = state_;
  const Vector lower = s.lower;
  const Vector upper = s.upper;
  const Mask has_lower = lower.array() > -far_bound;
  const Mask has_upper = upper.array() < far_bound;
  const Vector range = (has_lower || has_upper).select(1.0, Vector::Constant(s.size(), free_range));
  const auto set_bounds = [&](const Vector& low, const Vector& high) {
    s.lower = low;
    s.upper = high;
    s.x.setZero();
    for (int j = 0; j < s.size(); ++j) {
      if (!s.is_basic(j)) s.place(j, s.nonbasic_value(j));
    }
  };

  set_bounds(has_lower.select(0.0, -range), has_upper.select(0.0, range));
  const SimplexEnd end = iterate(Phase::one, is_over_budget);
  s.compute_reduced_costs();
  set_bounds(lower, upper);
  return end;
}

SimplexEnd DualSimplex::iterate(Phase phase, const BudgetTest& is_over_budget) {
  BasisState& s = state_;
  const bool is_phase_one = phase == Phase::one;
  refresh();
  for (Index pivots = 0; pivots < max_pivots(s); ++pivots) {
    if (s.needs_refactoring()) {
      if (is_over_budget && is_over_budget(s.work(), remaining_work())) break;
      refresh();
    }
    const int leaving = choose_leaving();
    if (leaving < 0 && (s.is_fresh() || is_phase_one)) return SimplexEnd::finished;
    if (is_phase_one) reporter_.monitor().note("first phase");
    if (leaving >= 0 && pivot_out(leaving)) continue;

    // No pivot was found. Confirm that with fresh factors before concluding anything.
    reporter_.monitor().check_time();
    if (!s.is_fresh()) {
      refresh();
      continue;
    }
    const double sign = s.violation(leaving) > 0 ? 1 : -1;
    if (!is_phase_one && reporter_.proves_infeasible(sign * s.inverse_row.dense()))
      return SimplexEnd::proved;
    // Shift the bound: the violation may be rounding error, and if not, another row may give a
    // certificate that passes.
    (sign > 0 ? s.upper : s.lower)[leaving] = s.x[leaving];
    rate_candidate(leaving);
  }
  return SimplexEnd::stuck;
}

double DualSimplex::remaining_work() const {
  return pivots_per_violation * candidates_.size() * state_.work() / double(pivots_ + 1);
}

void DualSimplex::refresh() {
  BasisState& s = state_;
  s.refactor();
  s.compute_reduced_costs();
  make_dual_feasible();
  s.compute_x();

  candidates_.clear();
  for (const int j : s.basis()) rate_candidate(j);
}

/// Each attractive variable flips to its other bound, or has its cost shifted if that is far.
void DualSimplex::make_dual_feasible() {
  BasisState& s = state_;
  for (int j = 0; j < s.size(); ++j) {
    if (!s.is_attractive(j)) continue;
    const double wanted = s.reduced[j] > 0 ? s.lower[j] : s.upper[j];
    if (std::abs(wanted - s.x[j]) < far_bound) {
      s.place(j, wanted);
    } else {
      const bool is_free = s.can_move(j, s.reduced[j]);
      const double margin =
          is_free ? 0 : -std::copysign(s.tolerance * s.random_factor(), s.reduced[j]);
      s.cost[j] += margin - std::exchange(s.reduced[j], margin);
    }
  }
}

// ---- An iteration

int DualSimplex::choose_leaving() {
  BasisState& s = state_;
  while (!candidates_.empty()) {
    // Choose again if the updated weight was below a quarter of the exact one.
    const int chosen = candidates_.best();
    s.compute_inverse_row(chosen);
    const double updated = std::exchange(weights_[chosen], s.inverse_row.squared_norm());
    if (!(updated < 0.25 * weights_[chosen])) return chosen;
    rate_candidate(chosen);
  }
  return -1;
}

bool DualSimplex::pivot_out(int leaving) {
  BasisState& s = state_;
  const double violation = s.violation(leaving);
  const double sign = violation > 0 ? 1 : -1;
  s.compute_row();
  const auto chosen = ratio_test_.run(s, sign, std::abs(violation));
  if (!chosen) return false;
  const auto [entering, entry] = *chosen;
  s.compute_column(entering);
  if (!s.is_pivot_accurate(leaving, entry)) return false;
  reporter_.before_pivot();
  ++pivots_;

  // Harris's test may choose a reduced cost of slightly wrong sign. Shift it to 0, or the step
  // would go backwards.
  if (sign * s.reduced[entering] / entry < 0)
    s.cost[entering] -= std::exchange(s.reduced[entering], 0);
  s.move_reduced_costs(leaving, s.reduced[entering] / entry);
  flip_bounds();
  update_weights(leaving, entering);

  const double bound = sign > 0 ? s.upper[leaving] : s.lower[leaving];
  s.move(entering, (s.x[leaving] - bound) / s.column[leaving]);
  s.exchange(leaving, entering, bound);
  for (const int j : s.column.support()) rate_candidate(j);
  rate_candidate(entering);
  return true;
}

void DualSimplex::flip_bounds() {
  BasisState& s = state_;
  if (ratio_test_.flips().empty()) return;
  flipped_.clear();
  for (const auto [j, rate] : ratio_test_.flips()) {
    const double bound = rate > 0 ? s.upper[j] : s.lower[j];
    flipped_.add(s.lp.columns[j], bound - s.x[j]);
    s.place(j, bound);
  }
  s.solve(flipped_, flip_step_);
  for (const int j : flip_step_.support()) {
    s.x[j] -= flip_step_[j];
    rate_candidate(j);
  }
}

/// The dual steepest-edge update: wⱼ ← wⱼ + r(r·w − 2τⱼ), with r = columnⱼ/pivot, w the leaving
/// variable's weight, and τ = B⁻¹·inverse_row.
void DualSimplex::update_weights(int leaving, int entering) {
  BasisState& s = state_;
  s.solve(s.inverse_row, tau_);
  const double inverse = 1 / s.column[leaving];
  const double weight = weights_[leaving];
  for (const int j : s.column.support()) {
    const double ratio = s.column[j] * inverse;
    weights_[j] = std::max(weights_[j] + ratio * (ratio * weight - 2 * tau_[j]), min_weight);
  }
  weights_[entering] = std::max(weight * inverse * inverse, min_weight);
}

void DualSimplex::rate_candidate(int j) {
  const double violation = state_.violation(j);
  candidates_.set(j, violation * violation / weights_[j]);
}

}  // namespace talweg::detail
