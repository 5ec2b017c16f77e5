#include "convex/simplex/crossover.hpp"

#include <cmath>

#include "convex/simplex/ratio_tests.hpp"

namespace talweg::detail {
namespace {

// A push is a convenience, and not worth a poor basis.
constexpr double min_push_pivot = 1e-6;
constexpr double slight_violation = 1e-2;

/// Makes the pair complementary, and returns the variables that are off their bounds.
std::vector<int> separate(Tableau& t) {
  std::vector<int> inner;
  for (int j = 0; j < t.size(); ++j) {
    const double pull = std::abs(t.reduced[j]);
    const double held_at = t.reduced[j] > 0 ? t.lower[j] : t.upper[j];
    const double gap = std::abs(t.x[j] - held_at);
    // An interior solution has a tiny gap or a tiny pull. After a change of data, neither may be.
    if (pull > t.tolerance && gap < infinity && (pull > gap || pull > 1e-5)) {
      t.x[j] = held_at;
      continue;
    }
    t.reduced[j] = 0;
    const double nearest = t.resting_place(j);
    const bool is_free = std::isinf(t.lower[j]) && std::isinf(t.upper[j]);
    if (is_free || std::abs(t.x[j] - nearest) > t.tolerance) {
      inner.push_back(j);
    } else {
      t.x[j] = nearest;
    }
  }
  return inner;
}

/// Brings the reduced cost of a basic variable to zero, or swaps it for one whose cost gets there.
void push_reduced_cost(Tableau& t, DualRatioTest& ratio_test, int leaving) {
  const double pull = t.reduced[leaving];
  t.compute_prices(leaving);
  t.compute_row();
  const auto blocker = ratio_test.run(t, pull > 0 ? 1 : -1, 0);
  const double share = blocker ? t.reduced[blocker->index] / blocker->value / pull : infinity;
  if (share >= 1 || std::abs(blocker->value) < min_push_pivot) {
    t.move_reduced_costs(leaving, pull);
    return;
  }
  t.compute_column(blocker->index);
  if (!t.agree_on(leaving, blocker->value)) return;
  t.move_reduced_costs(leaving, std::max(share, 0.0) * pull);
  t.exchange(leaving, blocker->index, t.x[leaving]);
}

/// Moves a nonbasic variable until it or a basic one reaches a bound. False if neither ever does.
bool push_variable(Tableau& t, int entering, double sign) {
  const Blocker blocker = primal_ratio_test(t, sign);
  const double bound = sign > 0 ? t.upper[entering] : t.lower[entering];
  const double room = bound - t.x[entering];
  if (std::abs(room) <= blocker.step || std::abs(t.column[blocker.variable]) < min_push_pivot) {
    if (std::isinf(room)) return false;
    t.move(entering, room);
    t.place(entering, bound);
    return true;
  }
  t.compute_prices(blocker.variable);
  t.compute_row();
  t.move(entering, sign * std::max(blocker.step, 0.0));
  t.move_reduced_costs(blocker.variable, t.reduced[entering] / t.column[blocker.variable]);
  t.exchange(blocker.variable, entering, blocker.bound);
  return true;
}

void purify_reduced_costs(Tableau& t, Monitor& monitor) {
  DualRatioTest ratio_test;
  for (const int j : t.basis()) {
    if (t.needs_refactoring()) t.refactor();
    if (!t.is_basic(j) || t.reduced[j] == 0) continue;
    monitor.check_time();
    push_reduced_cost(t, ratio_test, j);
  }
}

/// Such a violation must still block a push, or it could grow without limit.
void forgive_slight_violations(Tableau& t) {
  for (const int j : t.basis()) {
    if (std::abs(t.excess(j)) > slight_violation) continue;
    t.lower[j] = std::min(t.lower[j], t.x[j]);
    t.upper[j] = std::max(t.upper[j], t.x[j]);
  }
}

void purify_point(Tableau& t, Monitor& monitor) {
  for (int j = 0; j < t.size(); ++j) {
    if (t.needs_refactoring()) t.refactor();
    if (!t.can_move(j, 1) || !t.can_move(j, -1)) continue;
    monitor.check_time();
    const bool rises = t.is_attractive(j) ? t.reduced[j] < 0 : t.resting_place(j) > t.x[j];
    t.compute_column(j);
    if (!push_variable(t, j, rises ? 1 : -1)) push_variable(t, j, rises ? -1 : 1);
  }
}

}  // namespace

void cross_over(Tableau& tableau, const Vector& x, const Vector& reduced_costs, Monitor& monitor) {
  tableau.x = x;
  tableau.reduced = reduced_costs;
  tableau.set_basis(separate(tableau));
  purify_reduced_costs(tableau, monitor);
  tableau.restore();
  forgive_slight_violations(tableau);
  purify_point(tableau, monitor);
}

}  // namespace talweg::detail
