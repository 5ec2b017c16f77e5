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

  ActiveSet(Index n, Index m, Observer observer)
      : n_(n),
        m_(m),
        observer_(std::move(observer)),
        x_(Vector::Zero(n)),
        y_(Vector::Zero(m + n)) {}
  virtual ~ActiveSet() = default;

  /// Both matrices must outlive the solves that follow. Rows that agree to within `row_accuracy`,
  /// relative to their size, count as dependent.
  virtual void set_matrices(const Cholesky& P, RowMatrixView A, double row_accuracy) = 0;
  /// Starts near x, with the constraints whose multiplier is not zero as the working set.
  virtual void warm_start(const Vector& x, const Vector& multipliers) = 0;

  virtual QpEnd solve(const QpVectors& data) = 0;

  [[nodiscard]] const Vector& x() const { return x_; }
  /// With Px + q + Σ yᵢaᵢ = 0 at a solution.
  [[nodiscard]] const Vector& multipliers() const { return y_; }
  /// After `infeasible`: a Farkas certificate w, signed like the multipliers, with Σ wᵢaᵢ = 0 and
  /// Σ wᵢ·boundᵢ < 0.
  [[nodiscard]] virtual Vector farkas_ray() const = 0;

 protected:
  [[nodiscard]] RowMatrixView A() const { return {rows_, m_, n_}; }
  /// column ← L⁻¹aᵢ, with P = LLᵀ: the constraint as a column of the QR factorization.
  void transform_normal(Index i, Vector& column) const {
    if (i < m_) {
      column = A().row(i).transpose();
    } else {
      column.setUnit(i - m_);
    }
    P_->solve(column);
  }

  Index n_, m_;
  Observer observer_;
  const Cholesky* P_ = nullptr;
  const double* rows_ = nullptr;
  const QpVectors* data_ = nullptr;
  Vector x_, y_;
};

}  // namespace talweg::detail
