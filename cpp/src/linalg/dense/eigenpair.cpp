#include "linalg/dense/eigenpair.hpp"

#include <Eigen/Householder>
#include <cmath>

#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Enough to find an eigenvalue that is tiny beside the others.
constexpr int max_bisections = 160;
constexpr int inverse_iterations = 3;

/// Overwrites the lower triangle with that of QᵀMQ, and the reflections of Q below it. Returns
/// their weights.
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

double smallest_eigenpair(Matrix matrix, Vector& eigenvector) {
  const Index n = matrix.rows();
  const double unit = max_norm(matrix);
  if (unit > 0) matrix /= unit;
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
  return unit * above;
}

}  // namespace talweg::detail
