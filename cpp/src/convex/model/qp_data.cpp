#include "convex/model/qp_data.hpp"

#include <cassert>
#include <cmath>

#include "linalg/any_matrix.hpp"
#include "linalg/dense/cholesky.hpp"
#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// A bound this large is infinite: models write infinity as 1e20 or 1e30.
constexpr double infinite_bound = 1e20;
// The rounding error in an entry of a computed P, relative to the largest.
constexpr double matrix_rounding = 1e-15;
// The negative curvature that is accepted, relative to P: the data in files is rounded.
constexpr double convexity_tolerance = 1e-5;

void require_symmetric(const AnyMatrix& P) {
  const Vector diagonal = diagonal_of(P);
  const double floor = matrix_rounding * max_norm(diagonal);
  const auto compare = [&](Index i, Index j, double entry, double mirror) {
    const double gap = std::abs(entry - mirror);
    // Loose enough for a matrix computed in single precision.
    if (gap <= floor || gap * gap <= 1e-12 * std::abs(diagonal[i] * diagonal[j])) return;
    reject("P must be symmetric, but P[", i, ", ", j, "] is ", number(entry, 9), " and P[", j, ", ",
           i, "] is ", number(mirror, 9), "; pass the whole matrix, not one triangle");
  };
  for (Index i = 0; i < P.dense.rows(); ++i) {
    for (Index j = 0; j < i; ++j) compare(i, j, P.dense(i, j), P.dense(j, i));
  }
  for_each_entry(P.sparse, [&](Index i, Index j, double entry) {
    if (i != j) compare(i, j, entry, P.sparse.coeff(j, i));
  });
}

}  // namespace

QpVectors::QpVectors(Index n, Index m)
    : q(n),
      lower(m + n),
      upper(m + n),
      penalty(Vector::Constant(m + n, infinity)),
      tolerance(Vector::Zero(m + n)) {}

QpVectors QpVectors::without_q() const {
  QpVectors copy = *this;
  copy.q.setZero();
  return copy;
}

QpMatrices::QpMatrices(const AnyMatrix& P, const AnyMatrix& A, Index n)
    : P(P), A(A), n(n), m(A.rows()) {
  require_shape(P, n, n, "P");
  if (m > 0 && A.cols() != n) {
    reject("A must have ", n, " columns, one for each variable, got shape (", m, ", ", A.cols(),
           ")");
  }
  require_finite(P, "P");
  require_finite(A, "A");
  require_symmetric(P);
}

void QpMatrices::read(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
                      const Vector& ub, QpVectors& vectors) const {
  assert(vectors.lower.size() == m + n && vectors.upper.size() == m + n);
  if (q.size() != n) reject("q must have length ", n, " to match P, got ", q.size());
  require_finite(q, "q");
  vectors.q = q;
  expand_bounds(lower, upper, {.owner = "", .lower = "lower", .upper = "upper"},
                vectors.lower.head(m), vectors.upper.head(m));
  expand_bounds(lb, ub, {.owner = "", .lower = "lb", .upper = "ub"}, vectors.lower.tail(n),
                vectors.upper.tail(n));
  vectors.lower =
      (vectors.lower.array() <= -infinite_bound && vectors.lower.array() < vectors.upper.array())
          .select(-infinity, vectors.lower);
  vectors.upper =
      (vectors.upper.array() >= infinite_bound && vectors.lower.array() < vectors.upper.array())
          .select(infinity, vectors.upper);
}

// With D = √diag(P), the equilibrated matrix D⁻¹PD⁻¹ is the same in any units.
Vector QpMatrices::convexity_shifts() const {
  const Vector diagonal = diagonal_of(P);
  // A row that is all rounding error, as one of I − QQᵀ may be, gives no scale for its variable.
  const double noise = matrix_rounding * max_norm(diagonal);
  Mask is_noise = diagonal.array().abs() <= noise;
  if (is_noise.any())
    for_each_entry(P,
                   [&](Index i, Index, double entry) { is_noise[i] &= std::abs(entry) <= noise; });
  const Vector inverse_roots =
      (diagonal.array() > 0 && !is_noise).select(diagonal.array().rsqrt(), 0.0);
  Vector sums;
  multiply_absolute(P, inverse_roots, sums);
  const double norm = max_norm(sums.cwiseProduct(inverse_roots));
  return is_noise.select(2 * double(n) * noise,
                         convexity_tolerance * norm * diagonal.cwiseMax(0.0));
}

bool QpMatrices::is_convex() const {
  const Vector shifts = convexity_shifts();
  // Diagonal dominance needs no factorization.
  Vector row_sums;
  multiply_absolute(P, Vector::Ones(n), row_sums);
  if (((2 * diagonal_of(P) + shifts).array() >= row_sums.array()).all()) return true;
  if (!P.is_sparse() && nonzeros(P) > 0.2 * double(n * n)) {
    Matrix shifted = P.dense;
    shifted.diagonal() += shifts;
    return Cholesky(n).factor(shifted);
  }

  SparseMatrix upper = upper_saddle_matrix(to_sparse(P), SparseMatrix(n, 0));
  for (Index j = 0; j < n; ++j) diagonal_entry(upper, j) += shifts[j];
  SparseLdl ldl(upper, Vector::Ones(n));
  return ldl.factor(upper, 0, 1).repaired == 0;
}

void WarmStart::assign(const Result& earlier, const QpVectors& data) {
  const Index m = data.lower.size() - data.q.size();
  assert(earlier.x.size() <= data.q.size() && earlier.multipliers.size() <= m);
  require_finite(earlier.x, "warm_start.x");
  x = data.lb().cwiseMax(0.0).cwiseMin(data.ub());
  x.head(earlier.x.size()) = earlier.x;
  multipliers.setZero(data.lower.size());
  multipliers.head(earlier.multipliers.size()) = earlier.multipliers;
  multipliers.segment(m, earlier.x.size()) = earlier.bound_multipliers;
  multipliers = multipliers.array().isFinite().select(multipliers, 0.0);
}

Vector on_finite_bounds(const Vector& y, const Vector& lower, const Vector& upper) {
  assert(y.size() <= lower.size() && lower.size() == upper.size());
  const auto bounds = (y.array() > 0).select(upper.head(y.size()), lower.head(y.size()));
  return bounds.array().isFinite().select(y, 0.0);
}

double typical_bound(const Vector& lower, const Vector& upper, Index first_variable, Index n) {
  Vector all(2 * lower.size());
  all << lower, upper;
  Vector informative = all;
  informative.segment(first_variable, n) = lower.segment(first_variable, n).cwiseMax(0.0);
  informative.segment(lower.size() + first_variable, n) =
      upper.segment(first_variable, n).cwiseMin(0.0);
  const double size = typical_size(informative, 0);
  return size > 0 ? size : typical_size(all);
}

}  // namespace talweg::detail
