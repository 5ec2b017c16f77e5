#include "linalg/dense/decompositions.hpp"

#include <cassert>
#include <cmath>

#include "linalg/dense/dense_kernels.hpp"
#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr Index lu_panel_width = 32;
// A squared column norm that downdating has shrunk by this factor has lost digits: recompute it.
constexpr double norm_downdate_limit = 1e-8;
// Enough to resolve an eigenvalue that is tiny relative to the others.
constexpr int max_bisections = 160;
constexpr int inverse_iterations = 3;

/// Householder tridiagonalization. Overwrites the diagonal and subdiagonal with those of T = QᵀMQ,
/// stores the reflections of Q below them, and returns their weights.
Vector tridiagonalize(Matrix& M) {
  const Index n = M.rows();
  Vector weights(n - 1);
  Vector p;
  for (Index k = 0; k + 1 < n; ++k) {
    const Index rest = n - k - 1;
    checkpoint(2 * rest * rest);
    auto v = M.col(k).tail(rest);
    auto remaining = M.bottomRightCorner(rest, rest).selfadjointView<Eigen::Lower>();
    double subdiagonal = 0;
    v.makeHouseholderInPlace(weights[k], subdiagonal);
    v[0] = 1;
    p.noalias() = remaining * (weights[k] * v);
    p -= 0.5 * weights[k] * p.dot(v) * v;
    remaining.rankUpdate(v, p, -1);
    v[0] = subdiagonal;
  }
  return weights;
}

/// The pivots of T − shift·I = LDLᵀ. False if that is not positive definite.
bool factor_tridiagonal(const Matrix& T, double shift, Vector& pivots) {
  for (Index i = 0; i < pivots.size(); ++i) {
    pivots[i] = T(i, i) - shift - (i > 0 ? T(i, i - 1) * T(i, i - 1) / pivots[i - 1] : 0);
    if (!(pivots[i] > 0)) return false;
  }
  return true;
}

void solve_tridiagonal(const Matrix& T, const Vector& pivots, Vector& v) {
  for (Index i = 1; i < v.size(); ++i) v[i] -= T(i, i - 1) / pivots[i - 1] * v[i - 1];
  v.array() /= pivots.array();
  for (Index i = v.size() - 2; i >= 0; --i) v[i] -= T(i + 1, i) / pivots[i] * v[i + 1];
}

}  // namespace

bool DenseLu::factor(Matrix matrix) {
  assert(matrix.rows() == matrix.cols());
  lu_ = std::move(matrix);
  const Index n = lu_.rows();
  swaps_.resize(n);
  for (Index k = 0; k < n; k += lu_panel_width) {
    const Index width = std::min(lu_panel_width, n - k);
    const Index rest = n - k - width;
    checkpoint(width * rest * rest);
    eliminate_panel(k, width);
    if (rest == 0) break;
    auto upper = lu_.block(k, k + width, width, rest);
    lu_.block(k, k, width, width).triangularView<Eigen::UnitLower>().solveInPlace(upper);
    lu_.bottomRightCorner(rest, rest).noalias() -= lu_.block(k + width, k, rest, width) * upper;
  }
  return all_finite(lu_.diagonal().cwiseInverse());
}

void DenseLu::eliminate_panel(Index first, Index width) {
  const Index n = lu_.rows();
  for (Index j = first; j < first + width; ++j) {
    Index pivot = 0;
    lu_.col(j).tail(n - j).cwiseAbs().maxCoeff(&pivot);
    swaps_[j] = int(j + pivot);
    lu_.row(j).swap(lu_.row(j + pivot));
    auto multipliers = lu_.col(j).tail(n - j - 1);
    if (lu_(j, j) != 0) multipliers /= lu_(j, j);
    for (Index i = j + 1; i < first + width; ++i)
      lu_.col(i).tail(n - j - 1) -= lu_(j, i) * multipliers;
  }
}

void DenseLu::solve(Vector& v) const {
  v = swaps_ * v;
  lu_.triangularView<Eigen::UnitLower>().solveInPlace(v);
  lu_.triangularView<Eigen::Upper>().solveInPlace(v);
}

void PivotedQr::factor(Matrix matrix, double min_pivot) {
  packed_ = std::move(matrix);
  const Index m = packed_.rows();
  const Index n = packed_.cols();
  weights_.resize(std::min(m, n));
  order_.setLinSpaced(n, 0, int(n) - 1);
  Vector squares = packed_.colwise().squaredNorm();
  Vector recomputed = squares;
  Vector work(n);
  for (rank_ = 0; rank_ < weights_.size(); ++rank_) {
    const Index k = rank_;
    checkpoint(2 * (m - k) * (n - k));
    Index longest = 0;
    squares.tail(n - k).maxCoeff(&longest);
    longest += k;
    packed_.col(k).swap(packed_.col(longest));
    std::swap(order_[k], order_[longest]);
    squares[longest] = squares[k];
    recomputed[longest] = recomputed[k];

    double pivot = 0;
    packed_.col(k).tail(m - k).makeHouseholderInPlace(weights_[k], pivot);
    packed_(k, k) = pivot;
    if (!(std::abs(pivot) > min_pivot * std::abs(packed_(0, 0)))) break;
    packed_.bottomRightCorner(m - k, n - k - 1)
        .applyHouseholderOnTheLeft(packed_.col(k).tail(m - k - 1), weights_[k], work.data());

    for (Index j = k + 1; j < n; ++j) {
      squares[j] -= packed_(k, j) * packed_(k, j);
      if (squares[j] < norm_downdate_limit * recomputed[j])
        squares[j] = recomputed[j] = packed_.col(j).tail(m - k - 1).squaredNorm();
    }
  }
}

Vector PivotedQr::solve(Vector b) const {
  b.applyOnTheLeft(Q().transpose());
  solve_upper(packed_, rank_, b);
  Vector x = Vector::Zero(packed_.cols());
  x(order_.head(rank_)) = b.head(rank_);
  return x;
}

double smallest_eigenpair(Matrix matrix, Vector& eigenvector) {
  const Index n = matrix.rows();
  assert(n > 0 && matrix.cols() == n);
  const double scale = max_norm(matrix);
  if (scale > 0) matrix /= scale;
  const Vector weights = tridiagonalize(matrix);

  Vector pivots(n);
  double below = -2 * double(n);
  double above = matrix.diagonal().minCoeff();
  for (int i = 0; i < max_bisections && above - below > 4 * epsilon * std::abs(below); ++i) {
    const double middle = 0.5 * (below + above);
    (factor_tridiagonal(matrix, middle, pivots) ? below : above) = middle;
  }

  factor_tridiagonal(matrix, below, pivots);
  // With these signs, the start is not orthogonal to the eigenvector.
  eigenvector.setOnes(n);
  for (Index i = 1; i < n; ++i)
    eigenvector[i] = matrix(i, i - 1) > 0 ? -eigenvector[i - 1] : eigenvector[i - 1];
  for (int i = 0; i < inverse_iterations; ++i) {
    solve_tridiagonal(matrix, pivots, eigenvector);
    eigenvector.stableNormalize();
  }
  eigenvector.applyOnTheLeft(
      Eigen::householderSequence(matrix, weights).setLength(n - 1).setShift(1));
  return scale * above;
}

}  // namespace talweg::detail
