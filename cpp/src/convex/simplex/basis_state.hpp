/// What the simplex methods share: the basis, and its link to the termination test.
#pragma once

#include <cstdint>
#include <random>

#include "convex/model/scaled_lp.hpp"
#include "convex/termination/qp_termination.hpp"
#include "linalg/sparse/sparse_lu.hpp"

namespace talweg::detail {

/// A variable at a bound this large swamps the others with its rounding error, so it is placed
/// there only when it must be.
inline constexpr double far_bound = 1e9;

/// A basis B of a `ScaledLp`, with its point and its reduced costs: the state that the primal
/// method, the dual method and the crossover share. Rows and columns of B⁻¹[A I] are computed when
/// they are asked for.
class BasisState {
 public:
  explicit BasisState(const ScaledLp& scaled);
  /// Goes back to the slack basis, with the other variables at their bounds nearest to 0.
  void reset();

  const ScaledLp& lp;
  /// Those of the LP, with the shifts and perturbations of the running method.
  Vector cost, lower, upper;
  Vector x;
  /// cost − [A I]ᵀB⁻ᵀcost. Between refreshes it is kept only for the variables that can move.
  Vector reduced;
  /// The primal and dual feasibility tolerance.
  double tolerance;

  [[nodiscard]] int size() const { return lp.n + lp.m; }
  [[nodiscard]] bool is_basic(int j) const { return lu_.contains(j); }
  [[nodiscard]] std::vector<int> basis() const { return lu_.basis(); }

  // ---- Nonbasic variables

  /// Whether j is nonbasic, and has room on the side of that sign.
  [[nodiscard]] bool can_move(int j, double direction) const {
    return (freedom_[j] & (direction > 0 ? can_rise : can_fall)) != 0;
  }
  /// Sets a nonbasic variable, and leaves the basic ones as they are.
  void place(int j, double value);
  /// The bound at which its reduced cost is dual feasible, or else the nearest one, or else x[j].
  [[nodiscard]] double nonbasic_value(int j) const;

  // ---- Feasibility

  /// By how much x[j] is above its bounds, or below if negative. It is 0 within the tolerance.
  [[nodiscard]] double violation(int j) const {
    const double beyond = x[j] - std::min(std::max(x[j], lower[j]), upper[j]);
    return std::abs(beyond) > tolerance + 1e-13 * std::abs(x[j]) ? beyond : 0;
  }
  /// Whether moving j would lower the cost.
  [[nodiscard]] bool is_attractive(int j) const {
    return std::abs(reduced[j]) > tolerance && can_move(j, -reduced[j]);
  }
  [[nodiscard]] bool is_primal_feasible() const;
  [[nodiscard]] bool is_dual_feasible() const;

  // ---- Recomputing from the factors

  /// Takes as many of these variables as are independent.
  void set_basis(std::span<const int> variables);
  /// Does nothing if the factors have no updates. Slacks replace variables that prove dependent.
  void refactor();
  void compute_x();
  void compute_reduced_costs();
  /// Removes all shifts and perturbations, and recomputes x and the reduced costs.
  void remove_shifts();
  [[nodiscard]] bool is_fresh() const { return lu_.updates() == 0; }
  [[nodiscard]] bool needs_refactoring() const { return lu_.needs_refactoring(); }

  // ---- A pivot

  /// BTRAN: sets `inverse_row` to the row of B⁻¹ that belongs to a basic variable.
  void compute_inverse_row(int leaving);
  /// PRICE: sets the pivot `row` to inverse_rowᵀ[A I], over the variables that can move.
  void compute_row();
  /// FTRAN: sets the pivot `column` to B⁻¹ times that of a nonbasic variable.
  void compute_column(int entering);
  /// Whether the row and the column agree on the pivot. If not, the factors are inaccurate.
  [[nodiscard]] bool is_pivot_accurate(int leaving, double row_entry);
  /// Moves a nonbasic variable whose `column` is computed, and the basic ones with it.
  void move(int entering, double step);
  /// Subtracts a multiple of `row` from the reduced costs.
  void move_reduced_costs(int leaving, double step);
  /// The leaving variable is placed at `value`.
  void exchange(int leaving, int entering, double value);

  IndexedVector inverse_row, column;
  std::span<const Entry> row;

  /// result ← B⁻¹v.
  void solve(const IndexedVector& v, IndexedVector& result) { lu_.solve(v, result); }
  /// Adds `change` to the costs of basic variables. It overwrites `inverse_row` and `row`.
  void change_basic_costs(const IndexedVector& change);

  /// Between 1 and 2, from a fixed seed.
  double random_factor() { return 1 + double(random_() % 65536) / 65536; }
  /// All the arithmetic so far, in multiplications.
  [[nodiscard]] double work() const { return lu_.work() + work_; }

 private:
  static constexpr std::uint8_t can_rise = 1;
  static constexpr std::uint8_t can_fall = 2;

  SparseLu lu_;
  std::vector<std::uint8_t> freedom_;
  IndexedVector over_rows_, over_variables_, solved_;
  std::vector<Entry> row_entries_;  // room for `row`
  Vector sums_;
  std::vector<int> summed_;
  std::minstd_rand random_;
  double work_ = 0;
};

/// How a run of a simplex method ended.
enum class SimplexEnd : std::uint8_t {
  finished,  ///< it is optimal, for the costs and bounds as they were shifted
  proved,    ///< a certificate of infeasibility or unboundedness was accepted
  stuck,
};

/// Unscales the points and rays of a basis, and offers them to the termination test.
class SimplexReporter {
 public:
  SimplexReporter(const BasisState& state, QpTermination& termination)
      : state_(state), lp_(state.lp), termination_(termination) {}

  [[nodiscard]] Monitor& monitor() { return termination_.monitor(); }

  /// Offers the iterate if a log or a callback wants it, and counts the pivot that follows.
  void before_pivot() {
    if (monitor().is_due_to_record()) offer();
    monitor().before_step();
    monitor().count_step();
  }

  QpAssessment offer() {
    return termination_.offer(lp_.user_x(state_.x), lp_.user_multipliers(state_.reduced));
  }
  /// Whether weightsᵀ[A I]x is negative for every x within the bounds.
  bool proves_infeasible(const Vector& weights) {
    return termination_.offer_farkas_ray(lp_.user_row_weights(weights));
  }
  bool proves_unbounded(const Vector& direction) {
    return termination_.offer_descent_ray(lp_.user_x(direction));
  }

 private:
  const BasisState& state_;
  const ScaledLp& lp_;
  QpTermination& termination_;
};

/// More pivots than this in one run mean that it is cycling.
inline Index max_pivots(const BasisState& state) { return 1000 + 30 * Index(state.size()); }

}  // namespace talweg::detail
