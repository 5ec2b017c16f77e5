#include "convex/simplex/primal_simplex.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr int max_idle_pivots = 30;
// Devex weights only grow, and by this size have lost their meaning.
constexpr double largest_weight = 1e6;

double sign_of(double value) { return value > 0 ? 1 : value < 0 ? -1 : 0; }

}  // namespace

PrimalSimplex::PrimalSimplex(Tableau& tableau, Referee& referee)
    : tableau_(tableau), referee_(referee), cost_changes_(tableau.size()) {}

SimplexEnd PrimalSimplex::run(double perturbation) {
  Tableau& t = tableau_;
  true_cost_ = t.cost;
  weights_.setOnes(t.size());
  perturbation_ = perturbation;
  is_perturbed_ = false;
  idle_pivots_ = 0;
  refresh();

  for (Index pivots = 0; pivots < max_pivots(t); ++pivots) {
    if (idle_pivots_ > max_idle_pivots) perturb_bounds();
    if (t.needs_refactoring()) refresh();
    const bool is_first_phase = violations_ > 0;
    const int entering = choose_entering();
    const Pivot outcome = entering < 0 ? Pivot::none : pivot_in(entering);
    if (outcome == Pivot::done) {
      if (is_first_phase && violations_ == 0) refresh();
      continue;
    }

    // Only fresh factors are believed when they allow no pivot.
    referee_.monitor().check_time();
    if (!t.is_fresh()) {
      refresh();
    } else if (outcome == Pivot::none) {
      if (!is_first_phase) return SimplexEnd::finished;
      if (proves_infeasible()) return SimplexEnd::proved;
      forgive_violations();
    } else {
      if (outcome == Pivot::unblocked && !is_first_phase && proves_unbounded(entering))
        return SimplexEnd::proved;
      hide_edge(entering);
    }
  }
  return SimplexEnd::stuck;
}

/// While any variable is violated, the cost is the sum of the violations.
void PrimalSimplex::refresh() {
  Tableau& t = tableau_;
  t.refactor();
  t.compute_x();
  t.cost.setZero();
  for (const int j : t.basis()) t.cost[j] = sign_of(t.excess(j));
  violations_ = int((t.cost.array() != 0).count());
  if (violations_ == 0) t.cost = true_cost_;
  t.compute_reduced_costs();
}

// ---- An iteration

int PrimalSimplex::choose_entering() const {
  int chosen = -1;
  double best = 0;
  for (int j = 0; j < tableau_.size(); ++j) {
    const double square = tableau_.reduced[j] * tableau_.reduced[j];
    if (square <= best * weights_[j] || !tableau_.is_attractive(j)) continue;
    best = square / weights_[j];
    chosen = j;
  }
  return chosen;
}

PrimalSimplex::Pivot PrimalSimplex::pivot_in(int entering) {
  Tableau& t = tableau_;
  const double sign = -sign_of(t.reduced[entering]);
  t.compute_column(entering);
  Blocker blocker = primal_ratio_test(t, sign);
  if (violations_ > 0) {
    referee_.monitor().note("first phase");
    blocker = end_of_descent(entering, sign, blocker);
  }

  const double other_bound = sign > 0 ? t.upper[entering] : t.lower[entering];
  if (const double room = other_bound - t.x[entering]; std::abs(room) <= blocker.step) {
    if (std::isinf(room)) return Pivot::unblocked;
    referee_.before_pivot();
    t.move(entering, room);
    t.place(entering, other_bound);
    if (violations_ > 0) update_violation_costs();
    return Pivot::done;
  }

  const int leaving = blocker.variable;
  t.compute_prices(leaving);
  const double entry = dot(t.lp.columns[entering], t.prices.dense());
  if (!t.agree_on(leaving, entry)) return Pivot::spoilt;
  referee_.before_pivot();
  t.compute_row();

  // A variable that is already beyond its bound takes the bound along.
  if (blocker.step < 0) {
    if (blocker.bound == t.lower[leaving]) t.lower[leaving] = t.x[leaving];
    if (blocker.bound == t.upper[leaving]) t.upper[leaving] = t.x[leaving];
    blocker = {leaving, t.x[leaving], 0};
  }
  idle_pivots_ = blocker.step <= t.tolerance ? idle_pivots_ + 1 : 0;
  t.move(entering, sign * blocker.step);
  t.move_reduced_costs(leaving, t.reduced[entering] / entry);
  update_weights(leaving, entering);
  t.exchange(leaving, entering, blocker.bound);
  if (is_perturbed_) widen_bounds(entering);
  if (violations_ > 0) update_violation_costs();
  return Pivot::done;
}

/// In the first phase the slope rises as violated variables recover. The step ends where it turns.
Blocker PrimalSimplex::end_of_descent(int entering, double sign, Blocker blocker) {
  const Tableau& t = tableau_;
  recoveries_.clear();
  for (const int j : t.column.support()) {
    const double rate = -sign * t.column[j];
    const double excess = t.excess(j);
    if (rate * excess >= 0 || -excess / rate > blocker.step) continue;
    recoveries_.push_back({j, excess > 0 ? t.upper[j] : t.lower[j], -excess / rate});
  }
  std::ranges::sort(recoveries_, {}, &Blocker::step);

  double slope = -std::abs(t.reduced[entering]);
  Blocker last_sound;
  double largest = 0;
  for (const Blocker& recovery : recoveries_) {
    const double size = std::abs(t.column[recovery.variable]);
    largest = std::max(largest, size);
    if (size >= 0.1 * largest) last_sound = recovery;
    slope += size;
    if (slope >= -t.tolerance) return last_sound;
  }
  return blocker.variable < 0 ? last_sound : blocker;
}

void PrimalSimplex::update_weights(int leaving, int entering) {
  const double pivot = tableau_.column[leaving];
  const double weight = weights_[entering] / (pivot * pivot);
  if (weights_[entering] > largest_weight) {
    weights_.setOnes();
    return;
  }
  for (const auto [j, entry] : tableau_.row)
    weights_[j] = std::max(weights_[j], entry * entry * weight);
  weights_[leaving] = std::max(weight, 1.0);
}

void PrimalSimplex::update_violation_costs() {
  Tableau& t = tableau_;
  cost_changes_.clear();
  for (const int j : t.column.support()) {
    const double change = sign_of(t.excess(j)) - t.cost[j];
    if (change == 0) continue;
    violations_ += int(t.excess(j) != 0) - int(t.cost[j] != 0);
    if (t.is_basic(j)) {
      cost_changes_.insert(j, change);
    } else {
      t.cost[j] += change;
      t.reduced[j] += change;
    }
  }
  if (!cost_changes_.support().empty()) t.change_basic_costs(cost_changes_);
}

// ---- Against ties and rounding

void PrimalSimplex::perturb_bounds() {
  is_perturbed_ = true;
  idle_pivots_ = 0;
  for (const int j : tableau_.basis()) widen_bounds(j);
  refresh();
}

/// For a basic variable. One that is fixed leaves for good, so it cannot cycle.
void PrimalSimplex::widen_bounds(int j) {
  Tableau& t = tableau_;
  if (t.lower[j] == t.upper[j]) return;
  const auto margin = [&](double bound) {
    return perturbation_ * t.jitter() * (1 + std::abs(bound));
  };
  t.lower[j] = std::min(t.lower[j], t.lp.lower[j] - margin(t.lp.lower[j]));
  t.upper[j] = std::max(t.upper[j], t.lp.upper[j] + margin(t.lp.upper[j]));
}

/// Those that cannot be removed, and yet prove nothing, may be rounding.
void PrimalSimplex::forgive_violations() {
  Tableau& t = tableau_;
  t.lower = t.lower.cwiseMin(t.x);
  t.upper = t.upper.cwiseMax(t.x);
  refresh();
}

/// For an edge that is noise, or too nearly parallel to a bound.
void PrimalSimplex::hide_edge(int entering) {
  if (violations_ == 0) true_cost_[entering] -= tableau_.reduced[entering];
  tableau_.reduced[entering] = 0;
}

// ---- Proofs

bool PrimalSimplex::proves_infeasible() {
  const Tableau& t = tableau_;
  return referee_.proves_infeasible((t.cost - t.reduced).tail(t.lp.m));
}

bool PrimalSimplex::proves_unbounded(int entering) {
  Vector direction = -tableau_.column.dense();
  direction[entering] = 1;
  return referee_.proves_unbounded(-sign_of(tableau_.reduced[entering]) * direction);
}

}  // namespace talweg::detail
