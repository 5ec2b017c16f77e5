/// Crossover: finds a basis for a point and its multipliers. It turns an interior solution into a
/// vertex, and an earlier result into a warm start.
///
/// The variables that are off their bounds become basic, as far as they are independent. Each of
/// the rest is then pushed to a bound along the kernel of the constraints, without raising the
/// cost: the purification of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization
/// (2006), §25.4.2. Departure: the book leaves the multipliers alone. Here they are purified first,
/// in the same way, since a degenerate vertex has many bases and most are not optimal.

#include <cassert>
#include <cmath>

#include "convex/simplex/ratio_tests.hpp"
#include "convex/simplex/simplex.hpp"

namespace talweg::detail {
namespace {

// A push skips a smaller pivot, since it is not worth an ill-conditioned basis.
constexpr double min_push_pivot = 1e-6;
constexpr double slight_violation = 1e-2;

/// Makes x and the reduced costs complementary, and returns the variables that are off their
/// bounds.
std::vector<int> guess_partition(BasisState& s) {
  std::vector<int> interior;
  for (int j = 0; j < s.size(); ++j) {
    const double reduced_cost = std::abs(s.reduced[j]);
    const double held_at = s.reduced[j] > 0 ? s.lower[j] : s.upper[j];
    const double gap = std::abs(s.x[j] - held_at);
    // In an interior solution either the gap or the reduced cost is tiny. After a change of data,
    // neither may be.
    if (reduced_cost > s.tolerance && gap < infinity &&
        (reduced_cost > gap || reduced_cost > 1e-5)) {
      s.x[j] = held_at;
      continue;
    }
    s.reduced[j] = 0;
    const double nearest = s.nonbasic_value(j);
    const bool is_free = std::isinf(s.lower[j]) && std::isinf(s.upper[j]);
    if (is_free || std::abs(s.x[j] - nearest) > s.tolerance) {
      interior.push_back(j);
    } else {
      s.x[j] = nearest;
    }
  }
  return interior;
}

/// A dual push: brings the reduced cost of a basic variable to 0, or pivots in the variable whose
/// reduced cost gets there first.
void push_reduced_cost(BasisState& s, DualRatioTest& ratio_test, int leaving) {
  const double reduced_cost = s.reduced[leaving];
  s.compute_inverse_row(leaving);
  s.compute_row();
  const auto blocker = ratio_test.run(s, reduced_cost > 0 ? 1 : -1, 0);
  const double fraction =
      blocker ? s.reduced[blocker->index] / blocker->value / reduced_cost : infinity;
  if (fraction >= 1 || std::abs(blocker->value) < min_push_pivot) {
    s.move_reduced_costs(leaving, reduced_cost);
    return;
  }
  s.compute_column(blocker->index);
  if (!s.is_pivot_accurate(leaving, blocker->value)) return;
  s.move_reduced_costs(leaving, std::max(fraction, 0.0) * reduced_cost);
  s.exchange(leaving, blocker->index, s.x[leaving]);
}

/// A primal push: moves a superbasic variable until it or a basic one reaches a bound. False if
/// neither ever does.
bool push_variable(BasisState& s, int entering, double sign) {
  const Blocker blocker = primal_ratio_test(s, sign);
  const double bound = sign > 0 ? s.upper[entering] : s.lower[entering];
  const double room = bound - s.x[entering];
  if (std::abs(room) <= blocker.step || std::abs(s.column[blocker.variable]) < min_push_pivot) {
    if (std::isinf(room)) return false;
    s.move(entering, room);
    s.place(entering, bound);
    return true;
  }
  s.compute_inverse_row(blocker.variable);
  s.compute_row();
  s.move(entering, sign * std::max(blocker.step, 0.0));
  s.move_reduced_costs(blocker.variable, s.reduced[entering] / s.column[blocker.variable]);
  s.exchange(blocker.variable, entering, blocker.bound);
  return true;
}

void purify_reduced_costs(BasisState& s, Monitor& monitor) {
  DualRatioTest ratio_test;
  for (const int j : s.basis()) {
    if (s.needs_refactoring()) s.refactor();
    if (!s.is_basic(j) || s.reduced[j] == 0) continue;
    monitor.check_time();
    push_reduced_cost(s, ratio_test, j);
  }
}

/// Shifts each slightly violated bound to x, so that it blocks a push. Otherwise the violation
/// could grow without limit.
void shift_slightly_violated_bounds(BasisState& s) {
  for (const int j : s.basis()) {
    if (std::abs(s.violation(j)) > slight_violation) continue;
    s.lower[j] = std::min(s.lower[j], s.x[j]);
    s.upper[j] = std::max(s.upper[j], s.x[j]);
  }
}

void purify_point(BasisState& s, Monitor& monitor) {
  for (int j = 0; j < s.size(); ++j) {
    if (s.needs_refactoring()) s.refactor();
    if (!s.can_move(j, 1) || !s.can_move(j, -1)) continue;
    monitor.check_time();
    const bool rises = s.is_attractive(j) ? s.reduced[j] < 0 : s.nonbasic_value(j) > s.x[j];
    s.compute_column(j);
    if (!push_variable(s, j, rises ? 1 : -1)) push_variable(s, j, rises ? -1 : 1);
  }
}

}  // namespace

void cross_over(BasisState& state, const Vector& x, const Vector& reduced_costs, Monitor& monitor) {
  assert(x.size() == state.size() && reduced_costs.size() == state.size());
  state.x = x;
  state.reduced = reduced_costs;
  state.set_basis(guess_partition(state));
  purify_reduced_costs(state, monitor);
  state.remove_shifts();
  shift_slightly_violated_bounds(state);
  purify_point(state, monitor);
}

}  // namespace talweg::detail
