/// The primal simplex method. It goes from vertex to vertex along edges on which the cost falls.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 19.17. Departures:
/// - Variables have two bounds.
/// - The book takes the most negative reduced cost, which depends on the scaling. Here pricing is
///   by Devex, from Harris, Pivot selection methods of the Devex LP code (1973).
/// - The book's phase 1 adds an artificial variable for each row. Here it minimizes the sum of the
///   infeasibilities of the basic variables, which needs none and can start from any basis.
/// - The book has no rule against cycling. Here the bounds are perturbed after a run of degenerate
///   pivots. The caller must remove that.
#pragma once

#include "convex/simplex/basis_state.hpp"
#include "convex/simplex/ratio_tests.hpp"

namespace talweg::detail {

class PrimalSimplex {
 public:
  PrimalSimplex(BasisState& state, SimplexReporter& reporter)
      : state_(state), reporter_(reporter), cost_changes_(state.size()) {}

  /// `perturbation` is relative to each bound.
  SimplexEnd run(double perturbation);

 private:
  enum class Pivot : std::uint8_t {
    done,
    none,        ///< no edge descends
    inaccurate,  ///< the row and the column disagree
    unbounded,   ///< the edge has no end
  };

  void refresh();
  /// Pricing (CHUZC); −1 if no edge descends.
  [[nodiscard]] int choose_entering() const;
  Pivot pivot_in(int entering);
  [[nodiscard]] Blocker phase_one_ratio_test(int entering, double sign, Blocker blocker);
  void update_weights(int leaving, int entering);
  void update_violation_costs();

  void perturb_bounds();
  void widen_bounds(int j);
  void shift_violated_bounds();
  void reject_edge(int entering);

  bool proves_unbounded(int entering);

  BasisState& state_;
  SimplexReporter& reporter_;
  Vector true_cost_;
  Vector weights_;      // Devex's estimate of each edge's squared length
  int violations_ = 0;  // phase 1 lasts while there are any
  int degenerate_pivots_ = 0;
  double perturbation_ = 0;
  bool is_perturbed_ = false;
  std::vector<Blocker> breakpoints_;
  IndexedVector cost_changes_;
};

}  // namespace talweg::detail
