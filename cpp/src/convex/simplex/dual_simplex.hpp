/// The dual simplex method. It keeps the reduced costs optimal, and pivots a violated variable out
/// of the basis until none is left.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §19.3.3.
/// Departures, which all save pivots or guard them:
/// - Variables have two bounds, and a step flips those that it passes.
/// - The book takes the largest violation. Here it is measured against the length of its edge in
///   the dual space (Forrest and Goldfarb's steepest edge).
/// - The book starts dual feasible. Here a first phase solves the same LP in a small box, whose
///   optimum is minus the least sum of dual violations.
/// - Costs are perturbed against ties, and shifted where rounding gives a reduced cost the wrong
///   sign. The caller must take that back.
#pragma once

#include <functional>

#include "convex/simplex/ratio_tests.hpp"
#include "convex/simplex/referee.hpp"

namespace talweg::detail {

class DualSimplex {
 public:
  using IsOverdue = std::function<bool()>;

  DualSimplex(Tableau& tableau, Referee& referee);

  /// The tableau must be freshly computed. `perturbation` is relative to each cost. It gives up
  /// when `is_overdue` says so, which it asks at each factorization.
  SimplexEnd run(double perturbation, const IsOverdue& is_overdue);

 private:
  enum class Phase : std::uint8_t { first, second };

  [[nodiscard]] bool is_dual_feasible_by_flips() const;
  void perturb_costs(double size);
  SimplexEnd run_first_phase(const IsOverdue& is_overdue);
  SimplexEnd iterate(Phase phase, const IsOverdue& is_overdue);
  void refresh();
  void make_dual_feasible();

  /// −1 if nothing is violated. It leaves the variable's prices in the tableau.
  int choose_leaving();
  /// False if no variable can enter, or the factors are spoilt.
  bool pivot_out(int leaving);
  void flip_bounds();
  void update_weights(int leaving, int entering);
  void list_violations(const IndexedVector& changed);

  Tableau& tableau_;
  Referee& referee_;
  DualRatioTest ratio_test_;
  Vector weights_;             // ‖the row of B⁻¹‖² of each basic variable
  std::vector<int> suspects_;  // every violated variable, and some that were
  Mask is_suspect_;
  IndexedVector flipped_, flip_response_, edge_products_;
};

}  // namespace talweg::detail
