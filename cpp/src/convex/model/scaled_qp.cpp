#include "convex/model/scaled_qp.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/any_matrix.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Variable j is an outlier if √Pⱼⱼ differs from its median by more than the first factor, and its
// column of A is empty or has a norm that differs the same way by more than the second.
constexpr double outlier_root = 1e5;
constexpr double outlier_column = 1e3;

/// median(√Pⱼⱼ)/√Pⱼⱼ, as a power of two, for each outlier, and 1 for the rest. Empty if none.
Vector outlier_scales(const AnyMatrix& P, const AnyMatrix& A) {
  const Index n = P.rows();
  if (n == 0 || P.cols() != n || (A.rows() > 0 && A.cols() != n)) return {};
  Vector roots = diagonal_of(P);
  const double min_curvature = (roots.array() > 0).select(roots, infinity).minCoeff();
  if (!(roots.maxCoeff() > outlier_root * outlier_root * min_curvature) || !all_finite(roots))
    return {};

  roots = roots.cwiseAbs().cwiseSqrt();
  roots /= typical_size(roots, 0);
  Vector columns = Vector::Zero(n);
  if (A.rows() > 0) column_norms(A, columns);
  if (!all_finite(columns)) return {};
  const auto is_ordinary = roots.array() < outlier_root && roots.array() * outlier_root > 1;
  const double median_column = typical_size(is_ordinary.select(columns, 0.0), 0);
  if (median_column > 0) columns /= median_column;
  const auto is_empty = columns.array() * median_column == 0;
  const Mask is_outlier = !is_ordinary && roots.array() > 1e-100 &&
                          (is_empty || (roots.array() > 1)
                                           .select(columns.array() > outlier_column,
                                                   columns.array() * outlier_column < 1));
  if (!is_outlier.any()) return {};
  return is_outlier.select(roots.cwiseInverse().unaryExpr(&power_of_two_below), 1.0);
}

constexpr int max_sweeps = 10;
// The sweeps stop once no row or column has a norm below 1/`close_enough`.
constexpr double close_enough = 1.5;

/// Inverts the norms, or their roots, with 1 for an empty row or column.
void invert_norms(Vector& norms, bool is_root) {
  norms = (norms.array() > 1e-150).select(norms.cwiseInverse(), 1.0);
  if (is_root) norms = norms.cwiseSqrt();
}

void scale_entries(SparseMatrix& matrix, const Vector& rows, const Vector& columns) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      entry.valueRef() *= rows[entry.row()] * columns[j];
    }
  }
}

}  // namespace

Prescaling::Prescaling(const AnyMatrix& P, const AnyMatrix& A)
    : given_P_(P), given_A_(A), scales_(outlier_scales(P, A)) {
  if (scales_.size() == 0) return;
  P_ = P;
  A_ = A;
  scale_rows(P_, scales_);
  scale_columns(P_, scales_);
  if (A.rows() > 0) scale_columns(A_, scales_);
}

void Prescaling::rescale(QpVectors& data) const {
  if (scales_.size() == 0) return;
  data.q.array() *= scales_.array();
  data.lower.tail(scales_.size()).array() /= scales_.array();
  data.upper.tail(scales_.size()).array() /= scales_.array();
}

void Prescaling::rescale(WarmStart& warm) const {
  if (scales_.size() == 0) return;
  warm.x.array() /= scales_.array();
  warm.multipliers.tail(scales_.size()).array() *= scales_.array();
}

void Prescaling::unscale_report(const QpVectors& data, Result& result) const {
  if (scales_.size() == 0) return;
  if (result.status == Status::unbounded) {
    result.certificate.array() *= scales_.array();
    result.certificate /= max_norm(result.certificate);
  }
  Vector residual;
  Vector row_terms = Vector::Zero(scales_.size());
  multiply(given_P_, result.x, residual);
  if (given_A_.rows() > 0) multiply_transposed(given_A_, result.multipliers, row_terms);
  result.kkt.stationarity =
      max_norm(residual + data.q.cwiseQuotient(scales_) + row_terms + result.bound_multipliers);
}

Equilibration::Equilibration(const QpMatrices& matrices)
    : P(to_sparse(matrices.P)),
      A(matrices.m > 0 ? to_sparse(matrices.A) : SparseMatrix(0, matrices.n)),
      columns(Vector::Ones(matrices.n)),
      rows(Vector::Zero(matrices.m)) {
  checkpoint(P.nonZeros() + A.nonZeros());
  // First normalize the objective and each row, so that the result does not depend on their scales.
  if (const double largest = max_norm(values_of(P)); largest > 1e-150) objective = 1 / largest;
  P *= objective;
  for_each_entry(
      A, [&](Index i, Index, double entry) { rows[i] = std::max(rows[i], std::abs(entry)); });
  invert_norms(rows, false);
  scale_entries(A, rows, columns);

  Vector row_factors;
  Vector column_factors;
  for (int sweep = 0; sweep < max_sweeps; ++sweep) {
    checkpoint(P.nonZeros() + A.nonZeros());
    row_factors.setZero(matrices.m);
    column_factors.setZero(matrices.n);
    for_each_entry(P, [&](Index, Index j, double entry) {
      column_factors[j] = std::max(column_factors[j], std::abs(entry));
    });
    for_each_entry(A, [&](Index i, Index j, double entry) {
      row_factors[i] = std::max(row_factors[i], std::abs(entry));
      column_factors[j] = std::max(column_factors[j], std::abs(entry));
    });
    invert_norms(row_factors, true);
    invert_norms(column_factors, true);
    if (std::max(max_norm(row_factors), max_norm(column_factors)) <= std::sqrt(close_enough)) break;
    scale_entries(P, column_factors, column_factors);
    scale_entries(A, row_factors, column_factors);
    rows.array() *= row_factors.array();
    columns.array() *= column_factors.array();
  }
}

ScaledQp::ScaledQp(const Equilibration& matrices, const QpVectors& data, double x_scale)
    : P(matrices.P),
      A(matrices.A),
      n(A.cols()),
      m(A.rows()),
      q(matrices.objective / x_scale * matrices.columns.cwiseProduct(data.q)),
      value_scales_(m + n) {
  const double size = std::max(max_norm(q), max_norm(values_of(P)));
  gamma = size > 1e-150 ? 1 / size : 1;
  q *= gamma;
  objective_scale_ = gamma * matrices.objective / (x_scale * x_scale);
  value_scales_ << matrices.rows / x_scale, (x_scale * matrices.columns).cwiseInverse();
  lower = data.lower.cwiseProduct(value_scales_);
  upper = data.upper.cwiseProduct(value_scales_);

  const Index max_sides = lower.array().isFinite().count() + upper.array().isFinite().count();
  signs.resize(max_sides);
  side_bounds.resize(max_sides);
  owners.reserve(max_sides);
  for (int i = 0; i < m + n; ++i) {
    if (lower[i] == upper[i]) {
      equalities.push_back(i);
      continue;
    }
    for (const auto& [sign, bound] : {std::pair{-1.0, lower[i]}, std::pair{1.0, upper[i]}}) {
      if (!std::isfinite(bound)) continue;
      signs[std::ssize(owners)] = sign;
      side_bounds[std::ssize(owners)] = sign * bound;
      owners.push_back(i);
    }
  }
  signs.conservativeResize(std::ssize(owners));
  side_bounds.conservativeResize(std::ssize(owners));
}

Vector ScaledQp::user_x(const Vector& x) const { return x.cwiseQuotient(value_scales_.tail(n)); }

Vector ScaledQp::user_multipliers(const Vector& y) const {
  return on_finite_bounds(y, lower, upper).cwiseProduct(value_scales_) / objective_scale_;
}

Vector ScaledQp::scaled_x(const Vector& user_x) const {
  return user_x.cwiseProduct(value_scales_.tail(n));
}

Vector ScaledQp::scaled_multipliers(const Vector& user_multipliers) const {
  // A warm start may hold a multiplier of a bound that has since been removed.
  return (lower.array().isFinite() || upper.array().isFinite())
      .select(objective_scale_ * user_multipliers.cwiseQuotient(value_scales_), 0.0);
}

}  // namespace talweg::detail
