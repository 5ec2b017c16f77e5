#include "nlp/sqp/equality/tangent_space.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <cassert>
#include <cmath>

#include "nlp/termination/termination.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double rounding_pivot = 1e-14;
// Threshold pivoting: a row keeps its pivot while that is this fraction of its largest entry.
constexpr double tolerable_pivot = 0.1;

/// The orthogonal factor of M = QR for which R has no negative diagonal entry. That makes its first
/// columns a continuous function of M.
Matrix orthogonal_factor(Matrix M) {
  const Index n = M.rows();
  Vector weights(M.cols());
  by_panels(M.cols(), 2 * M.size(), [&](Index first, Index count) {
    const auto earlier = Eigen::householderSequence(M, weights).setLength(first);
    M.middleCols(first, count).applyOnTheLeft(earlier.transpose());
    Eigen::Ref<Matrix> panel = M.block(first, first, n - first, count);
    weights.segment(first, count) = Eigen::HouseholderQR<Eigen::Ref<Matrix>>(panel).hCoeffs();
  });
  Matrix Q = Matrix::Identity(n, n);
  by_panels(n, 2 * M.size(), [&](Index first, Index count) {
    Q.middleCols(first, count).applyOnTheLeft(Eigen::householderSequence(M, weights));
  });
  for (Index j = 0; j < M.cols(); ++j) {
    if (M(j, j) < 0) Q.col(j) *= -1;
  }
  return Q;
}

// A smallest pivot below this is taken as the cause of a stall.
constexpr double nearly_singular_pivot = 1e-6;

[[noreturn]] void throw_rank_deficient() {
  throw Breakdown{
      "The Jacobian of the constraints is rank-deficient, or nearly so, and this method needs full "
      "rank. Remove redundant constraints, start elsewhere, or name no method."};
}

}  // namespace

bool TangentBasis::factor(const Matrix& A, double accuracy) {
  smallest_pivot_ = 0;
  // Eigen 3.4 misaligns the copy that `stableNorm` makes of a row.
  const Vector weights = A.rowwise().blueNorm().cwiseInverse();
  if (A.rows() > A.cols() || !all_finite(weights)) return false;

  const Matrix unit_rows = weights.asDiagonal() * A;
  const double min_pivot = std::max(accuracy, rounding_pivot);
  const bool has_full_rank = kind_ == Kind::orthogonal ? factor_orthogonally(unit_rows, min_pivot)
                                                       : factor_by_partition(unit_rows, min_pivot);
  if (!has_full_rank) return false;
  A_ = A;
  right_inverse_ *= weights.asDiagonal();
  return true;
}

bool TangentBasis::factor_orthogonally(const Matrix& unit_rows, double min_pivot) {
  const Index m = unit_rows.rows();
  const Index n = unit_rows.cols();
  const Matrix Q = orthogonal_factor(unit_rows.transpose());
  const Matrix lower = product(unit_rows, Q.leftCols(m));  // Rᵀ
  smallest_pivot_ = m > 0 ? lower.diagonal().minCoeff() : 1;
  if (!(smallest_pivot_ > min_pivot)) return false;

  right_inverse_ = Q.leftCols(m);
  by_panels(n, m * m / 2, [&](Index first, Index count) {
    lower.triangularView<Eigen::Lower>().solveInPlace<Eigen::OnTheRight>(
        right_inverse_.middleRows(first, count));
  });
  Matrix tangents = Q.rightCols(n - m);
  // Reflections may flip or turn the basis, so take the old one, projected and made orthonormal.
  if (tangents_.size() > 0)
    tangents = product(tangents, orthogonal_factor(product(tangents.transpose(), tangents_)));
  tangents_ = std::move(tangents);
  coordinates_ = tangents_.transpose();
  return true;
}

bool TangentBasis::factor_by_partition(const Matrix& unit_rows, double min_pivot) {
  const Index m = unit_rows.rows();
  const Index n = unit_rows.cols();
  // Gauss–Jordan elimination turns (A I) into (B⁻¹A B⁻¹).
  RowMatrix tableau(m, n + m);
  tableau << unit_rows, Matrix::Identity(m, m);
  std::vector<Index> pivots;
  smallest_pivot_ = 1;
  for (Index i = 0; i < m; ++i) {
    checkpoint(tableau.size());
    Index j = 0;
    const double largest = tableau.row(i).head(n).cwiseAbs().maxCoeff(&j);
    smallest_pivot_ = std::min(smallest_pivot_, largest);
    if (!(largest > min_pivot)) return false;
    const Index former = pivots_.empty() ? j : pivots_[std::size_t(i)];
    if (std::abs(tableau(i, former)) >= tolerable_pivot * largest) j = former;
    pivots.push_back(j);
    tableau.row(i) /= double(tableau(i, j));
    for (Index k = 0; k < m; ++k) {
      if (k != i) tableau.row(k) -= double(tableau(k, j)) * tableau.row(i);
    }
  }
  if (!pivots_.empty() && !std::ranges::is_permutation(pivots, pivots_)) ++jumps_;
  pivots_ = std::move(pivots);

  coordinates_.setZero(n - m, n);
  for (Index j = 0, k = 0; j < n; ++j) {
    if (std::ranges::find(pivots_, j) == pivots_.end()) coordinates_(k++, j) = 1;
  }
  right_inverse_.setZero(n, m);
  for (Index i = 0; const Index j : pivots_) right_inverse_.row(j) = tableau.row(i++).tail(m);
  tangents_ = coordinates_.transpose() -
              product(right_inverse_, product(unit_rows, coordinates_.transpose()));
  return true;
}

bool TangentSpace::try_move_to(const Point& point) {
  assert(!point.is_sparse());
  // The basis is often factored at this point already, and linear rows never change.
  if (!is_factored_ || basis_.A() != point.jacobian())
    is_factored_ = basis_.factor(point.jacobian(), evaluator_->derivative_accuracy(point));
  if (!is_factored_) return false;
  c_ = c_at(point);
  reduced_gradient_ = tangents().transpose() * point.gradient();
  multipliers_ = -(basis_.right_inverse().transpose() * point.gradient());
  return all_finite(multipliers_);
}

void TangentSpace::move_to(const Point& point) {
  if (!try_move_to(point)) throw_rank_deficient();
}

bool TangentSpace::try_move_without_jump(const Point& point) {
  const Index jumps = basis_.jumps();
  return try_move_to(point) && basis_.jumps() == jumps;
}

void TangentSpace::throw_if_nearly_singular() const {
  if (basis_.smallest_pivot() < nearly_singular_pivot) throw_rank_deficient();
}

Step TangentSpace::full_step(Vector direction, Vector multipliers) const {
  return {.direction = std::move(direction),
          .multipliers = std::move(multipliers),
          .predicted_c = evaluator_->bounds().lower,
          .elastic_penalties = {}};
}

}  // namespace talweg::detail
