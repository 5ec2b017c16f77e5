/// The primal active-set method. Its iterates are feasible, and the objective never rises. Each
/// moves towards the minimizer on the working set and adds the constraint that blocks it; at that
/// minimizer, the constraint with the worst multiplier is dropped.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.5.
/// Departures:
/// - The book has only x ≥ 0. For general rows it keeps the QR factors of L⁻¹Aᵂᵀ, with P = LLᵀ.
/// - An infeasible start is projected onto the constraints, by the dual method.
/// - After n degenerate steps in a row it chooses by least index (Bland's rule), which cannot
///   cycle.
#pragma once

#include <optional>
#include <vector>

#include "convex/active_set/active_set.hpp"
#include "linalg/dense/updated_qr.hpp"

namespace talweg::detail {

class PrimalActiveSet final : public ActiveSet {
 public:
  PrimalActiveSet(Index n, Index m, Observer observer);

  void set_matrices(const Cholesky& P, RowMatrixView A, double row_accuracy) override;
  void warm_start(const Vector& x, const Vector& multipliers) override;
  QpEnd solve(const QpVectors& data) override;

  [[nodiscard]] const Vector& x() const override { return x_; }
  [[nodiscard]] const Vector& multipliers() const override { return y_; }
  [[nodiscard]] Vector farkas_ray() const override { return farkas_ray_; }

 private:
  struct Block {
    double step = 1;
    Index index = -1;
  };

  QpEnd make_feasible();
  void choose_working_set();

  void compute_step();
  Block ratio_test();
  /// Its position in the working set, or nothing if all have the right sign.
  [[nodiscard]] std::optional<Index> worst_multiplier() const;
  void finish();

  void clear_working_set();
  void drop(Index position);
  bool try_to_add(Index index, double side);

  void update_values();
  void evaluate(const Vector& x, Vector& values) const;
  [[nodiscard]] double bound(Index index, double side) const;
  [[nodiscard]] double rounding_error(Index index) const;
  [[nodiscard]] RowMatrixView A() const { return {rows_, m_, n_}; }

  Index n_, m_;
  Observer observer_;
  const Cholesky* P_ = nullptr;
  const double* rows_ = nullptr;
  const QpVectors* data_ = nullptr;

  std::vector<Index> working_;
  Vector sides_;  // 1 at an upper bound, −1 at a lower one, 0 outside the working set
  UpdatedQr factors_;
  Index degenerate_steps_ = 0;

  Vector x_, y_, d_, values_, rates_, norms_;
  double x_norm_ = 0;
  Vector weights_, work_, farkas_ray_;
};

}  // namespace talweg::detail
