#pragma once

#include <cstdint>
#include <functional>

#include "convex/model/qp_data.hpp"
#include "linalg/dense/cholesky.hpp"

namespace talweg::detail {

enum class QpEnd : std::uint8_t { optimal, infeasible, gave_up };

/// An active-set method for a dense, strictly convex QP. Constraints are numbered over the m rows
/// of A and then the n variables. It keeps its working set and its factors between solves.
class ActiveSet {
 public:
  /// Called before each iteration. It may throw to end the solve.
  using Observer = std::function<void()>;

  virtual ~ActiveSet() = default;

  /// Both matrices must outlive the solves that follow. Rows that agree to within `row_accuracy`,
  /// relative to their size, count as dependent.
  virtual void set_matrices(const Cholesky& P, RowMatrixView A, double row_accuracy) = 0;
  /// Starts near x, with the constraints whose multiplier is not zero as the working set.
  virtual void warm_start(const Vector& x, const Vector& multipliers) = 0;

  virtual QpEnd solve(const QpVectors& data) = 0;

  [[nodiscard]] virtual const Vector& x() const = 0;
  /// With Px + q + Σ yᵢaᵢ = 0 at a solution.
  [[nodiscard]] virtual const Vector& multipliers() const = 0;
  /// After `infeasible`: a Farkas certificate w, signed like the multipliers, with Σ wᵢaᵢ = 0 and Σ
  /// wᵢ·boundᵢ < 0.
  [[nodiscard]] virtual Vector farkas_ray() const = 0;
};

}  // namespace talweg::detail
