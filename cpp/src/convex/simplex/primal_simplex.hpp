/// The primal simplex method. It goes from vertex to vertex along edges on which the cost falls.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 19.17. Departures:
/// - Variables have two bounds.
/// - The book takes the most negative reduced cost, which depends on the units. Here it is measured
///   against Harris's Devex estimate of the length of its edge.
/// - The book's first phase adds a variable for each row. Here it minimizes the sum of the
///   violations of the basic variables, which needs none and can start from any basis.
/// - The book has no rule against cycling. Here a run of steps of length zero has the bounds
///   perturbed. The caller must take that back.
#pragma once

#include "convex/simplex/ratio_tests.hpp"
#include "convex/simplex/referee.hpp"

namespace talweg::detail {

class PrimalSimplex {
 public:
  PrimalSimplex(Tableau& tableau, Referee& referee);

  /// `perturbation` is relative to each bound.
  SimplexEnd run(double perturbation);

 private:
  enum class Pivot : std::uint8_t {
    done,
    none,       ///< no edge descends
    spoilt,     ///< the row and the column disagree
    unblocked,  ///< the edge has no end
  };

  void refresh();
  /// −1 if no edge descends.
  [[nodiscard]] int choose_entering() const;
  Pivot pivot_in(int entering);
  [[nodiscard]] Blocker end_of_descent(int entering, double sign, Blocker blocker);
  void update_weights(int leaving, int entering);
  void update_violation_costs();

  void perturb_bounds();
  void widen_bounds(int j);
  void forgive_violations();
  void hide_edge(int entering);

  bool proves_infeasible();
  bool proves_unbounded(int entering);

  Tableau& tableau_;
  Referee& referee_;
  Vector true_cost_;
  Vector weights_;      // Devex's estimate of each edge's squared length
  int violations_ = 0;  // the first phase lasts while there are any
  int idle_pivots_ = 0;
  double perturbation_ = 0;
  bool is_perturbed_ = false;
  std::vector<Blocker> recoveries_;
  IndexedVector cost_changes_;
};

}  // namespace talweg::detail
