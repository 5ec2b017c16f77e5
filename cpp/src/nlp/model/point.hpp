#pragma once

#include "nlp/model/bounds.hpp"

namespace talweg::detail {

/// The error assumed in a value, over the size of its terms, until noise is measured.
inline constexpr double rounding = 2 * epsilon;
/// A change counts as real from this multiple of the noise on.
inline constexpr double noise_margin = 4;
/// A positive number whose square and whose inverse are safe.
inline constexpr double tiny = 1e-150;

/// A point and what is known there. Arrays over the functions hold the objective first and the
/// m constraint rows after it, so that differences and error estimates treat them alike.
struct Point {
  Vector x;
  Vector values;

  // Set by `Evaluator::differentiate`:
  RowMatrix derivatives;  ///< zero in the columns of fixed variables
  Matrix fixed_columns;   ///< what those columns would hold
  /// A sparse Jacobian is kept here, transposed, with the part in the fixed variables apart. The
  /// two matrices above then have the objective's row alone.
  AnyMatrix sparse_rows, sparse_fixed_part;
  Vector scale;           ///< how long a step in each variable may be: `Bounds::step_scales`
  Vector gradient_norms;  ///< ‖∇function‖∞
  Vector noise;           ///< each function's error, from rounding or as measured

  [[nodiscard]] double f() const { return values[0]; }
  [[nodiscard]] auto c() const { return values.tail(values.size() - 1); }
  [[nodiscard]] Eigen::Map<const Vector> gradient() const {
    return {derivatives.data(), derivatives.cols()};
  }
  [[nodiscard]] bool is_sparse() const { return derivatives.rows() < values.size(); }
  /// Unless it is sparse.
  [[nodiscard]] RowMatrixView jacobian() const {
    return {derivatives.data() + derivatives.cols(), derivatives.rows() - 1, derivatives.cols()};
  }
  /// A copy, in either case.
  [[nodiscard]] SparseMatrix transposed_jacobian() const {
    return is_sparse() ? sparse_rows.sparse : SparseMatrix(jacobian().transpose().sparseView(0, 0));
  }
  [[nodiscard]] auto row_norms() const { return gradient_norms.tail(gradient_norms.size() - 1); }
  [[nodiscard]] auto row_noise() const { return noise.tail(noise.size() - 1); }

  /// Calls `visit` with the gradient of one of the 1 + m functions, as a dense or a sparse vector.
  template <class Visit>
  // NOLINTNEXTLINE(*-nodiscard): a visit may return nothing
  auto with_gradient(Index function, const Visit& visit) const {
    if (function > 0 && is_sparse()) return visit(sparse_rows.sparse.col(function - 1));
    return visit(derivatives.row(function).transpose());
  }
  /// ∇f + Jᵀλ.
  [[nodiscard]] Vector lagrangian_gradient(const Vector& multipliers) const {
    if (is_sparse()) return gradient() + sparse_rows.sparse * multipliers;
    return gradient() + jacobian().transpose() * multipliers;
  }
  /// Jᵀλ, which is 0 in the fixed variables.
  [[nodiscard]] Vector row_terms(const Vector& multipliers) const {
    if (is_sparse()) return sparse_rows.sparse * multipliers;
    return jacobian().transpose() * multipliers;
  }
  /// What it would be in those, and 0 in the others. Empty if none is fixed.
  [[nodiscard]] Vector fixed_row_terms(const Bounds& bounds, const Vector& multipliers) const {
    if (fixed_columns.cols() == 0) return {};
    if (is_sparse()) return sparse_fixed_part.sparse * multipliers;
    Vector terms = Vector::Zero(x.size());
    for (Index j = 0, k = 0; j < x.size(); ++j) {
      if (bounds.is_fixed(j)) terms[j] = fixed_columns.col(k++).tail(bounds.m()).dot(multipliers);
    }
    return terms;
  }
  /// ‖∇function∘scale‖₁: how much a function could change over a step as long as x.
  [[nodiscard]] double scaled_1_norm(Index function) const {
    return with_gradient(function, [&](const auto& g) { return g.cwiseAbs().dot(scale); });
  }

  /// ‖∇function∘lengths‖₂.
  [[nodiscard]] double scaled_2_norm(Index function, const Vector& lengths) const {
    return with_gradient(function, [&](const auto& g) { return g.cwiseProduct(lengths).norm(); });
  }

  /// ‖step/scale‖∞.
  template <class Derived>
  [[nodiscard]] double relative_length(const Eigen::MatrixBase<Derived>& step) const {
    return max_norm(step.cwiseQuotient(scale));
  }

  /// Unlike `std::swap`, it needs no third point, whose sparse matrices would allocate.
  void swap(Point& other) noexcept {
    x.swap(other.x);
    values.swap(other.values);
    derivatives.swap(other.derivatives);
    fixed_columns.swap(other.fixed_columns);
    sparse_rows.sparse.swap(other.sparse_rows.sparse);
    sparse_fixed_part.sparse.swap(other.sparse_fixed_part.sparse);
    scale.swap(other.scale);
    gradient_norms.swap(other.gradient_norms);
    noise.swap(other.noise);
  }
};

/// change ← ∇ℓ(to) − ∇ℓ(from), for the Lagrangian ℓ = objective_weight·f + λᵀc.
inline void lagrangian_change(const Point& from, const Point& to, double objective_weight,
                              const Vector& multipliers, Vector& change) {
  change = objective_weight * (to.gradient() - from.gradient());
  if (to.is_sparse() && multipliers.size() > 0) {
    change.noalias() += to.sparse_rows.sparse * multipliers;
    change.noalias() -= from.sparse_rows.sparse * multipliers;
    return;
  }
  for (Index i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] == 0) continue;
    change += multipliers[i] * (to.jacobian().row(i) - from.jacobian().row(i)).transpose();
  }
}

}  // namespace talweg::detail
