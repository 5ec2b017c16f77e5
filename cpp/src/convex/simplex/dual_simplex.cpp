#include "convex/simplex/dual_simplex.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

constexpr double min_weight = 1e-4;
// The box of a free variable in the first phase. A wide one makes it basic early.
constexpr double free_range = 1e3;

}  // namespace

DualSimplex::DualSimplex(Tableau& tableau, Referee& referee)
    : tableau_(tableau),
      referee_(referee),
      weights_(Vector::Ones(tableau.size())),
      flipped_(tableau.lp.m),
      flip_response_(tableau.size()),
      edge_products_(tableau.size()) {}

SimplexEnd DualSimplex::run(double perturbation, const IsOverdue& is_overdue) {
  const bool needs_first_phase = !is_dual_feasible_by_flips();
  perturb_costs(perturbation);
  if (needs_first_phase && run_first_phase(is_overdue) == SimplexEnd::stuck)
    return SimplexEnd::stuck;
  return iterate(Phase::second, is_overdue);
}

/// Whether each reduced cost of the wrong sign is slight, or can be put right at the other bound.
bool DualSimplex::is_dual_feasible_by_flips() const {
  const Tableau& t = tableau_;
  for (int j = 0; j < t.size(); ++j) {
    const bool is_boxed = t.upper[j] - t.lower[j] < far_bound;
    if (t.is_attractive(j) && !is_boxed && std::abs(t.reduced[j]) > 1e-6) return false;
  }
  return true;
}

/// Each moves the way that keeps its reduced cost optimal.
void DualSimplex::perturb_costs(double size) {
  Tableau& t = tableau_;
  for (int j = 0; j < t.size(); ++j) {
    const bool has_lower = t.lower[j] > -infinity;
    const bool has_upper = t.upper[j] < infinity;
    if (t.lower[j] == t.upper[j] || (!has_lower && !has_upper)) continue;
    const double pull = t.is_basic(j) ? t.cost[j] : t.reduced[j];
    const bool is_low = !has_upper || (has_lower && (pull != 0 ? pull > 0 : t.x[j] < t.upper[j]));
    t.cost[j] += (is_low ? size : -size) * t.jitter() * (1 + std::abs(t.cost[j]));
  }
}

/// If the LP has no dual feasible basis, the second phase shifts the costs that are left over.
SimplexEnd DualSimplex::run_first_phase(const IsOverdue& is_overdue) {
  Tableau& t = tableau_;
  const Vector lower = t.lower;
  const Vector upper = t.upper;
  const Mask has_lower = lower.array() > -far_bound;
  const Mask has_upper = upper.array() < far_bound;
  const Vector range = (has_lower || has_upper).select(1.0, Vector::Constant(t.size(), free_range));
  const auto set_bounds = [&](const Vector& low, const Vector& high) {
    t.lower = low;
    t.upper = high;
    t.x.setZero();
    for (int j = 0; j < t.size(); ++j) {
      if (!t.is_basic(j)) t.place(j, t.resting_place(j));
    }
  };

  set_bounds(has_lower.select(0.0, -range), has_upper.select(0.0, range));
  const SimplexEnd end = iterate(Phase::first, is_overdue);
  t.compute_reduced_costs();
  set_bounds(lower, upper);
  return end;
}

SimplexEnd DualSimplex::iterate(Phase phase, const IsOverdue& is_overdue) {
  Tableau& t = tableau_;
  const bool is_first_phase = phase == Phase::first;
  refresh();
  for (Index pivots = 0; pivots < max_pivots(t); ++pivots) {
    if (t.needs_refactoring()) {
      if (is_overdue()) break;
      refresh();
    }
    const int leaving = choose_leaving();
    if (leaving < 0 && (t.is_fresh() || is_first_phase)) return SimplexEnd::finished;
    if (is_first_phase) referee_.monitor().note("first phase");
    if (leaving >= 0 && pivot_out(leaving)) continue;

    // Only fresh factors are believed when they allow no pivot.
    referee_.monitor().check_time();
    if (!t.is_fresh()) {
      refresh();
      continue;
    }
    const double sign = t.excess(leaving) > 0 ? 1 : -1;
    if (!is_first_phase && referee_.proves_infeasible(sign * t.prices.dense()))
      return SimplexEnd::proved;
    // The violation may be rounding. If it is not, another row may give a cleaner proof.
    (sign > 0 ? t.upper : t.lower)[leaving] = t.x[leaving];
  }
  return SimplexEnd::stuck;
}

void DualSimplex::refresh() {
  Tableau& t = tableau_;
  t.refactor();
  t.compute_reduced_costs();
  make_dual_feasible();
  t.compute_x();

  suspects_ = t.basis();
  is_suspect_.setConstant(t.size(), false);
  for (const int j : suspects_) is_suspect_[j] = true;
}

/// Each attractive variable flips to its other bound, or has its cost shifted if that is far.
void DualSimplex::make_dual_feasible() {
  Tableau& t = tableau_;
  for (int j = 0; j < t.size(); ++j) {
    if (!t.is_attractive(j)) continue;
    const double wanted = t.reduced[j] > 0 ? t.lower[j] : t.upper[j];
    if (std::abs(wanted - t.x[j]) < far_bound) {
      t.place(j, wanted);
    } else {
      const bool is_free = t.can_move(j, t.reduced[j]);
      const double margin = is_free ? 0 : -std::copysign(t.tolerance * t.jitter(), t.reduced[j]);
      t.cost[j] += margin - std::exchange(t.reduced[j], margin);
    }
  }
}

// ---- An iteration

int DualSimplex::choose_leaving() {
  Tableau& t = tableau_;
  while (true) {
    int chosen = -1;
    double best = 0;
    std::size_t kept = 0;
    for (const int j : suspects_) {
      const double excess = t.excess(j);
      is_suspect_[j] = excess != 0;
      suspects_[kept] = j;
      kept += excess != 0 ? 1 : 0;
      if (excess * excess > best * weights_[j]) {
        best = excess * excess / weights_[j];
        chosen = j;
      }
    }
    suspects_.resize(kept);
    if (chosen < 0) return chosen;

    // The updated weight may have drifted so far that the choice was wrong.
    t.compute_prices(chosen);
    const double assumed = std::exchange(weights_[chosen], t.prices.squared_norm());
    if (!(assumed < 0.25 * weights_[chosen])) return chosen;
  }
}

bool DualSimplex::pivot_out(int leaving) {
  Tableau& t = tableau_;
  const double excess = t.excess(leaving);
  const double sign = excess > 0 ? 1 : -1;
  t.compute_row();
  const auto chosen = ratio_test_.run(t, sign, std::abs(excess));
  if (!chosen) return false;
  const auto [entering, entry] = *chosen;
  t.compute_column(entering);
  if (!t.agree_on(leaving, entry)) return false;
  referee_.before_pivot();

  // Harris's rule may choose a reduced cost of slightly wrong sign, which would step backwards.
  if (sign * t.reduced[entering] / entry < 0)
    t.cost[entering] -= std::exchange(t.reduced[entering], 0);
  t.move_reduced_costs(leaving, t.reduced[entering] / entry);
  flip_bounds();
  update_weights(leaving, entering);

  const double bound = sign > 0 ? t.upper[leaving] : t.lower[leaving];
  t.move(entering, (t.x[leaving] - bound) / t.column[leaving]);
  t.exchange(leaving, entering, bound);
  list_violations(t.column);
  if (!std::exchange(is_suspect_[entering], true)) suspects_.push_back(entering);
  return true;
}

void DualSimplex::flip_bounds() {
  Tableau& t = tableau_;
  if (ratio_test_.flips().empty()) return;
  flipped_.clear();
  for (const auto [j, rate] : ratio_test_.flips()) {
    const double bound = rate > 0 ? t.upper[j] : t.lower[j];
    flipped_.add(t.lp.columns[j], bound - t.x[j]);
    t.place(j, bound);
  }
  t.solve(flipped_, flip_response_);
  for (const int j : flip_response_.support()) t.x[j] -= flip_response_[j];
  list_violations(flip_response_);
}

void DualSimplex::update_weights(int leaving, int entering) {
  Tableau& t = tableau_;
  t.solve(t.prices, edge_products_);
  const double inverse = 1 / t.column[leaving];
  const double weight = weights_[leaving];
  for (const int j : t.column.support()) {
    const double ratio = t.column[j] * inverse;
    weights_[j] =
        std::max(weights_[j] + ratio * (ratio * weight - 2 * edge_products_[j]), min_weight);
  }
  weights_[entering] = std::max(weight * inverse * inverse, min_weight);
}

void DualSimplex::list_violations(const IndexedVector& changed) {
  for (const int j : changed.support()) {
    if (is_suspect_[j] || tableau_.excess(j) == 0) continue;
    is_suspect_[j] = true;
    suspects_.push_back(j);
  }
}

}  // namespace talweg::detail
