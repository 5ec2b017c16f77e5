#include "complementarity/square_lcp.hpp"

#include <cmath>
#include <numeric>

#include "linalg/any_matrix.hpp"
#include "linalg/checkpoint.hpp"
#include "linalg/dense_lu.hpp"
#include "linalg/sparse_lu.hpp"

namespace talweg::detail {
namespace {

constexpr int scaling_sweeps = 8;
constexpr double dense_share = 0.05;

}  // namespace

/// M is not symmetric, so it takes an LU factorization.
struct SquareLcp::Factors {
  explicit Factors(const SparseMatrix& M)
      : n(int(M.rows())),
        is_dense(double(M.nonZeros()) > dense_share * n * n),
        given(n),
        solved(2 * n) {}

  int n;
  bool is_dense;
  Vector scales;  // that keep a huge diagonal from swamping the pivoting
  DenseLu dense;
  SparseLines columns;
  std::optional<SparseLu> sparse;
  IndexedVector given, solved;
};

SquareLcp::SquareLcp(const AnyMatrix& M, const Vector& q)
    : M_(to_sparse(M)), scales_(Vector::Ones(q.size())), factors_(std::make_unique<Factors>(M_)) {
  for (int sweep = 0; sweep < scaling_sweeps; ++sweep) {
    checkpoint(M_.nonZeros());
    Vector largest = Vector::Zero(q.size());
    for_each_entry(M_, [&](Index i, Index j, double entry) {
      const double size = std::abs(scales_[i] * entry * scales_[j]);
      largest[i] = std::max(largest[i], size);
      largest[j] = std::max(largest[j], size);
    });
    scales_.array() /= (largest.array() > 0).select(largest.array().sqrt(), 1.0);
  }
  M_ = SparseMatrix(scales_.asDiagonal() * M_ * scales_.asDiagonal());
  checkpoint(M_.nonZeros());
  q_ = scales_.cwiseProduct(q);
  // Positive entries of q only push x towards 0.
  const double deficit = max_norm(q_.cwiseMin(0.0));
  unit_ = deficit > 0 ? deficit : max_norm(q_) > 0 ? max_norm(q_) : 1;
  q_ /= unit_;
  is_skew_ = max_norm(values_of(M_ + SparseMatrix(M_.transpose()))) <= 1e-14;
}

SquareLcp::~SquareLcp() = default;

bool SquareLcp::factor(const Vector& diagonal) {
  Factors& f = *factors_;
  checkpoint(M_.nonZeros());
  f.scales = (1 + diagonal.array()).rsqrt();
  const SparseMatrix sum = M_ + SparseMatrix(diagonal.asDiagonal());
  const SparseMatrix scaled = f.scales.asDiagonal() * sum * f.scales.asDiagonal();
  if (f.is_dense) return f.dense.factor(scaled);

  f.columns.clear();
  f.columns.add_columns(scaled);
  f.columns.add_identity(f.n);
  if (!f.sparse) f.sparse.emplace(f.columns, f.n);
  std::vector<int> all(f.n);
  std::iota(all.begin(), all.end(), 0);
  return f.sparse->factor(all);
}

void SquareLcp::solve(Vector& v) {
  Factors& f = *factors_;
  v.array() *= f.scales.array();
  if (f.is_dense) {
    f.dense.solve(v);
    v.array() *= f.scales.array();
    return;
  }
  // The sparse factors drop what is tiny beside 1.
  const double unit = 1e-30 * max_norm(v);
  f.given.clear();
  for (int i = 0; i < f.n; ++i) {
    if (v[i] != 0) f.given.insert(i, v[i] / unit);
  }
  f.sparse->solve(f.given, f.solved);
  v = unit * f.scales.cwiseProduct(f.solved.dense().head(f.n));
}

// The embedding needs s ≥ 1 + (M + Mᵀ)x and s ≥ Mx + q.
Pair SquareLcp::central_point() const {
  const Vector x = Vector::Ones(q_.size());
  const Vector Mx = M_ * x;
  const Vector needed = (x + Mx + M_.transpose() * x).cwiseMax(Mx + q_).cwiseMax(1.0);
  return {.w = x, .s = max_norm(needed) * x};
}

QpAssessment SquareLcp::offer(const Pair& point, QpSupervisor& supervisor) const {
  const Vector x = unit_ * scales_.cwiseProduct(point.w);
  Vector multipliers(2 * x.size());
  multipliers << -x, -unit_ * point.s.cwiseQuotient(scales_);

  // The QP's test allows more as x grows, which it may do for ever. This one does not.
  const Eigen::ArrayXd s = M_ * point.w + q_;
  const Eigen::ArrayXd allowed = supervisor.tolerance() * (1 + q_.array().abs());
  const Eigen::ArrayXd rounding = epsilon * (M_.cwiseAbs() * point.w);
  const Eigen::ArrayXd misfit = (-s).max(s * point.w.array().min(1.0)) + rounding;
  // Polishing also separates each pair on the scale of its own entry of q.
  const Eigen::ArrayXd overlap = s.min(point.w.array()) / (1e-3 * q_.array().abs());
  const double error = max_norm(misfit / allowed);
  const double strict_error = std::max(error, max_norm((q_.array() != 0).select(overlap, 0.0)));
  return supervisor.offer(x, multipliers, {error, strict_error});
}

bool SquareLcp::offer_ray(const Vector& w, QpSupervisor& supervisor) const {
  return supervisor.offer_farkas_ray(-scales_.cwiseProduct(w));
}

}  // namespace talweg::detail
