#include "convex/path_following/square_lcp.hpp"

#include <cmath>
#include <numeric>

#include "linalg/any_matrix.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr int scaling_sweeps = 8;
// M is factored as a dense matrix if more than this fraction of its entries are nonzero.
constexpr double dense_fraction = 0.05;

/// Ruiz equilibration, with one factor for both the row and the column of each variable.
Vector symmetric_scales(const SparseMatrix& M) {
  Vector scales = Vector::Ones(M.rows());
  for (int sweep = 0; sweep < scaling_sweeps; ++sweep) {
    checkpoint(M.nonZeros());
    Vector largest = Vector::Zero(M.rows());
    for_each_entry(M, [&](Index i, Index j, double entry) {
      const double size = std::abs(scales[i] * entry * scales[j]);
      largest[i] = std::max(largest[i], size);
      largest[j] = std::max(largest[j], size);
    });
    scales.array() /= (largest.array() > 0).select(largest.array().sqrt(), 1.0);
  }
  return scales;
}

}  // namespace

SquareLcp::SquareLcp(const AnyMatrix& M, const Vector& q)
    : M_(to_sparse(M)),
      scales_(symmetric_scales(M_)),
      n_(int(M_.rows())),
      is_dense_(double(M_.nonZeros()) > dense_fraction * n_ * n_),
      given_(n_),
      solved_(2 * n_) {
  M_ = SparseMatrix(scales_.asDiagonal() * M_ * scales_.asDiagonal());
  checkpoint(M_.nonZeros());
  q_ = scales_.cwiseProduct(q);
  // Positive entries of q only push x towards 0.
  const double violation_at_zero = max_norm(q_.cwiseMin(0.0));
  size_ = violation_at_zero > 0 ? violation_at_zero : max_norm(q_) > 0 ? max_norm(q_) : 1;
  q_ /= size_;
  is_skew_ = max_norm(values_of(M_ + SparseMatrix(M_.transpose()))) <= 1e-14;
}

bool SquareLcp::is_monotone() const {
  checkpoint(M_.nonZeros());
  // The symmetric part of a skew matrix is rounding error of either sign, which this shift covers.
  const Vector rounding = Vector::Constant(q_.size(), 1e-12);
  const AnyMatrix symmetric_part =
      SparseMatrix(M_ + SparseMatrix(M_.transpose()) + SparseMatrix(rounding.asDiagonal()));
  const AnyMatrix no_rows;
  checkpoint(M_.nonZeros());
  return QpMatrices(symmetric_part, no_rows, q_.size()).is_convex();
}

bool SquareLcp::factor(const Vector& diagonal) {
  checkpoint(M_.nonZeros());
  lu_scales_ = (1 + diagonal.array()).rsqrt();
  const SparseMatrix sum = M_ + SparseMatrix(diagonal.asDiagonal());
  const SparseMatrix scaled = lu_scales_.asDiagonal() * sum * lu_scales_.asDiagonal();
  if (is_dense_) return dense_.factor(scaled);

  columns_.clear();
  columns_.add_columns(scaled);
  columns_.add_identity(n_);
  if (!sparse_) sparse_.emplace(columns_, n_);
  std::vector<int> basis(n_);
  std::iota(basis.begin(), basis.end(), 0);
  return sparse_->factor(basis);
}

void SquareLcp::solve(Vector& v) {
  v.array() *= lu_scales_.array();
  if (is_dense_) {
    dense_.solve(v);
    v.array() *= lu_scales_.array();
    return;
  }
  // The sparse solve drops entries below an absolute threshold, so v is scaled up first.
  const double scale = 1e-30 * max_norm(v);
  given_.clear();
  for (int i = 0; i < n_; ++i) {
    if (v[i] != 0) given_.insert(i, v[i] / scale);
  }
  sparse_->solve(given_, solved_);
  v = scale * lu_scales_.cwiseProduct(solved_.dense().head(n_));
}

// The embedding needs s ≥ 1 + (M + Mᵀ)x and s ≥ Mx + q.
Pair SquareLcp::central_point() const {
  const Vector x = Vector::Ones(q_.size());
  const Vector Mx = M_ * x;
  const Vector needed = (x + Mx + M_.transpose() * x).cwiseMax(Mx + q_).cwiseMax(1.0);
  return {.w = x, .s = max_norm(needed) * x};
}

QpAssessment SquareLcp::offer(const Pair& point, QpTermination& termination) const {
  const Vector x = size_ * scales_.cwiseProduct(point.w);
  Vector multipliers(2 * x.size());
  multipliers << -x, -size_ * point.s.cwiseQuotient(scales_);

  // The QP's tolerance grows with x, which may diverge. That of this further test does not.
  const Eigen::ArrayXd s = M_ * point.w + q_;
  const Eigen::ArrayXd allowed = termination.tolerance() * (1 + q_.array().abs());
  const Eigen::ArrayXd rounding = epsilon * (M_.cwiseAbs() * point.w);
  const Eigen::ArrayXd residual = (-s).max(s * point.w.array().min(1.0)) + rounding;
  // Convergence also needs min(xᵢ, sᵢ) ≤ 1e-3·|qᵢ| wherever qᵢ is not 0.
  const Eigen::ArrayXd overlap = s.min(point.w.array()) / (1e-3 * q_.array().abs());
  const double error = max_norm(residual / allowed);
  const double strict_error = std::max(error, max_norm((q_.array() != 0).select(overlap, 0.0)));
  return termination.offer(x, multipliers, {error, strict_error});
}

bool SquareLcp::offer_ray(const Vector& w, QpTermination& termination) const {
  return termination.offer_farkas_ray(-scales_.cwiseProduct(w));
}

}  // namespace talweg::detail
