#pragma once

#include <talweg/qp.hpp>

#include "convex/simplex/dual_simplex.hpp"
#include "convex/simplex/primal_simplex.hpp"

namespace talweg::detail {

/// Runs the simplex methods until the status is decided. Each ends on a perturbed problem, and the
/// other cleans up in a few pivots once the perturbation is removed.
class Simplex {
 public:
  /// For the LP of A and `termination.data()`.
  Simplex(const SparseMatrix& A, QpTermination& termination);

  /// Crosses over to a basis from an unscaled point and its multipliers.
  void start_from(const Vector& x, const Vector& multipliers);
  [[nodiscard]] bool is_feasible();
  /// The dual method gives up when `is_over_budget` says so. Unless `method` names
  /// one of the two, it takes the primal method if the basis is feasible, and otherwise the dual.
  void solve(QpMethod method, const DualSimplex::BudgetTest& is_over_budget = {});

 private:
  SimplexEnd alternate(QpMethod method, const DualSimplex::BudgetTest& is_over_budget);

  QpTermination& termination_;
  ScaledLp lp_;
  BasisState state_;
  SimplexReporter reporter_;
  DualSimplex dual_;
  PrimalSimplex primal_;
};

/// See crossover.cpp. The point and the reduced costs need not be optimal, nor even feasible.
void cross_over(BasisState& state, const Vector& x, const Vector& reduced_costs, Monitor& monitor);

}  // namespace talweg::detail
