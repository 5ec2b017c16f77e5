#pragma once

#include <cstdint>
#include <random>

#include "convex/simplex/scaled_lp.hpp"
#include "linalg/sparse/sparse_lu.hpp"

namespace talweg::detail {

/// A variable that is put so far out drowns the others in its rounding, so it goes only if it must.
inline constexpr double far_bound = 1e9;

/// A basis B of a `ScaledLp`, with its point and its reduced costs: the state that the primal
/// method, the dual method and the crossover share. Rows and columns of B⁻¹[A I] are computed when
/// they are asked for.
class Tableau {
 public:
  explicit Tableau(const ScaledLp& scaled);
  /// Goes back to the start: the basis of the rows, and the bounds nearest to 0.
  void reset();

  const ScaledLp& lp;
  /// Those of the LP, but for what a method has shifted or perturbed.
  Vector cost, lower, upper;
  Vector x;
  /// cost − [A I]ᵀB⁻ᵀcost. Between refreshes it is kept only for the variables that can move.
  Vector reduced;
  /// On violations, and on reduced costs of the wrong sign.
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
  /// The bound that its reduced cost calls for, or else the nearest one, or else where it is.
  [[nodiscard]] double resting_place(int j) const;

  // ---- What keeps it from being optimal

  /// By how much x[j] is above its bounds, or below if negative. It is 0 within the tolerance.
  [[nodiscard]] double excess(int j) const {
    const double beyond = x[j] - std::min(std::max(x[j], lower[j]), upper[j]);
    return std::abs(beyond) > tolerance + 1e-13 * std::abs(x[j]) ? beyond : 0;
  }
  /// Whether moving j would lower the cost.
  [[nodiscard]] bool is_attractive(int j) const {
    return std::abs(reduced[j]) > tolerance && can_move(j, -reduced[j]);
  }
  [[nodiscard]] bool is_primal_feasible() const;
  [[nodiscard]] bool is_dual_feasible() const;

  // ---- Computing afresh

  /// Takes as many of these variables as are independent.
  void set_basis(std::span<const int> variables);
  /// Unless the factors are fresh. Variables that prove dependent give way to rows.
  void refactor();
  void compute_x();
  void compute_reduced_costs();
  /// Takes back all shifts and perturbations, and computes everything afresh.
  void restore();
  [[nodiscard]] bool is_fresh() const { return lu_.updates() == 0; }
  [[nodiscard]] bool needs_refactoring() const { return lu_.needs_refactoring(); }

  // ---- A pivot

  /// Sets `prices` to the row of B⁻¹ that belongs to a basic variable.
  void compute_prices(int leaving);
  /// Sets `row` to pricesᵀ[A I], over the variables that can move.
  void compute_row();
  /// Sets `column` to B⁻¹ times that of a nonbasic variable.
  void compute_column(int entering);
  /// Whether the row and the column agree on their common entry. If not, the factors are spoilt.
  [[nodiscard]] bool agree_on(int leaving, double row_entry);
  /// Moves a nonbasic variable whose `column` is computed, and the basic ones with it.
  void move(int entering, double step);
  /// Subtracts a multiple of `row` from the reduced costs.
  void move_reduced_costs(int leaving, double step);
  /// The leaving variable is placed at `value`.
  void exchange(int leaving, int entering, double value);

  IndexedVector prices, column;
  std::vector<Entry> row;

  /// result ← B⁻¹v.
  void solve(const IndexedVector& v, IndexedVector& result) { lu_.solve(v, result); }
  /// Adds `change` to the costs of basic variables. It overwrites `prices` and `row`.
  void change_basic_costs(const IndexedVector& change);

  /// Between 1 and 2, from a fixed seed.
  double jitter() { return 1 + double(random_() % 65536) / 65536; }
  /// All the arithmetic so far, in multiplications.
  [[nodiscard]] double work() const { return lu_.work() + work_; }

 private:
  static constexpr std::uint8_t can_rise = 1;
  static constexpr std::uint8_t can_fall = 2;

  SparseLu lu_;
  std::vector<std::uint8_t> freedom_;
  IndexedVector over_rows_, over_variables_, solved_;
  Vector sums_;
  std::minstd_rand random_;
  double work_ = 0;
};

}  // namespace talweg::detail
