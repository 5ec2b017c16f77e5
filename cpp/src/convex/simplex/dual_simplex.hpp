/// The dual simplex method. It keeps the reduced costs optimal, and pivots a violated variable out
/// of the basis until none is left.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §19.3.3.
/// Departures, which all save pivots or guard them:
/// - Variables have two bounds, and the ratio test flips those that the step passes.
/// - The book takes the largest violation. Here pricing is by dual steepest edge, from Forrest and
///   Goldfarb, Steepest-edge simplex algorithms for linear programming (1992).
/// - The book starts dual feasible. Here phase 1 solves the same LP in a small box, whose optimum
///   is minus the least sum of dual infeasibilities.
/// - Costs are perturbed against degeneracy, and shifted where rounding gives a reduced cost the
///   wrong sign. The caller must remove both.
#pragma once

#include <functional>

#include "convex/simplex/basis_state.hpp"
#include "convex/simplex/candidates.hpp"
#include "convex/simplex/ratio_tests.hpp"

namespace talweg::detail {

class DualSimplex {
 public:
  /// Takes the work so far and a forecast of the work still to do, in multiplications.
  using BudgetTest = std::function<bool(double spent, double remaining)>;

  DualSimplex(BasisState& state, SimplexReporter& reporter);

  /// x and the reduced costs must be freshly computed. `perturbation` is relative to each cost. It
  /// gives up when `is_over_budget`, if set, says so, which it asks at each factorization.
  SimplexEnd run(double perturbation, const BudgetTest& is_over_budget);

 private:
  enum class Phase : std::uint8_t { one, two };

  [[nodiscard]] bool is_dual_feasible_by_flips() const;
  void perturb_costs(double size);
  SimplexEnd run_phase_one(const BudgetTest& is_over_budget);
  SimplexEnd iterate(Phase phase, const BudgetTest& is_over_budget);
  [[nodiscard]] double remaining_work() const;
  void refresh();
  void make_dual_feasible();

  /// Pricing (CHUZR); −1 if nothing is violated. It leaves the variable's `inverse_row` computed.
  int choose_leaving();
  /// False if no variable can enter, or the factors are inaccurate.
  bool pivot_out(int leaving);
  void flip_bounds();
  void update_weights(int leaving, int entering);
  /// After a change to the value or the weight of a variable.
  void rate_candidate(int j);

  BasisState& state_;
  SimplexReporter& reporter_;
  DualRatioTest ratio_test_;
  Vector weights_;         // ‖the row of B⁻¹‖² of each basic variable
  Candidates candidates_;  // the violated basic variables
  IndexedVector flipped_, flip_step_, tau_;
  Index pivots_ = 0;
};

}  // namespace talweg::detail
