#pragma once

#include "convex/simplex/dual_simplex.hpp"
#include "convex/simplex/primal_simplex.hpp"

namespace talweg::detail {

/// Runs a simplex method to a verdict. Each method ends on a perturbed problem, and the other mends
/// in a few pivots what taking that back spoils.
class Simplex {
 public:
  enum class Kind : std::uint8_t { primal, dual, fitting };

  /// For the supervisor's data.
  Simplex(const SparseMatrix& A, QpTermination& termination);

  void start_from(const Vector& x, const Vector& multipliers);
  [[nodiscard]] bool is_feasible();
  /// The dual method gives up when `is_overdue` says so of the arithmetic it has done. `fitting`
  /// takes the primal method if the basis is feasible.
  void solve(Kind kind, const std::function<bool(double work)>& is_overdue = {});

 private:
  SimplexEnd run_in_turns(Kind kind, const std::function<bool()>& is_overdue);

  QpTermination& termination_;
  ScaledLp lp_;
  Tableau tableau_;
  Referee referee_;
  DualSimplex dual_;
  PrimalSimplex primal_;
};

}  // namespace talweg::detail
