#include "convex/presolve/convexified_qp.hpp"

#include "linalg/any_matrix.hpp"
#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

constexpr double max_added_entries = 2e7;  // a row of k entries adds k² to P

/// The equalities among the rows and the bounds, as unit columns, with their right-hand sides.
SparseMatrix unit_equalities(const QpMatrices& matrices, const QpVectors& data, Vector& b) {
  std::vector<Index> equalities;
  list_true(data.lower.array() == data.upper.array(), equalities);
  b = data.lower(equalities);
  const SparseMatrix rows = to_sparse(matrices.A).transpose();
  SparseMatrix normals;
  assign_columns(normals, matrices.n, b.size(), [&](Index k, const auto& put) {
    const Index i = equalities[k];
    if (i >= matrices.m) return void(put(i - matrices.m, 1.0));
    const double norm = rows.col(i).norm();
    if (!(norm > 0)) return;
    for (SparseMatrix::InnerIterator entry(rows, i); entry; ++entry)
      put(entry.row(), entry.value() / norm);
  });
  for (Index k = 0; k < b.size(); ++k) {
    if (equalities[k] < matrices.m && normals.col(k).nonZeros() > 0)
      b[k] /= rows.col(equalities[k]).norm();
  }
  return normals;
}

}  // namespace

ConvexifiedQp::ConvexifiedQp(const QpMatrices& matrices, const QpVectors& data) : data_(data) {
  Vector b;
  const SparseMatrix normals = unit_equalities(matrices, data, b);
  double added_entries = 0;
  for (Index k = 0; k < b.size(); ++k)
    added_entries += std::pow(double(normals.col(k).nonZeros()), 2);
  if (added_entries == 0 || added_entries > max_added_entries) return;

  const SparseMatrix P = to_sparse(matrices.P);
  const SparseMatrix gram = normals * SparseMatrix(normals.transpose());
  for (const double multiple : {2.0, 1e2, 1e4}) {
    const double rho = multiple * P.coeffs().abs().maxCoeff();
    P_ = SparseMatrix(P + rho * gram);
    if (!P_.sparse.coeffs().allFinite()) return;
    // The test allows for rounding in proportion to the matrix, which must not hide P's curvature.
    const Vector allowance = QpMatrices(P_, matrices.A, matrices.n).convexity_shifts();
    const AnyMatrix strict = SparseMatrix(P_.sparse - SparseMatrix(allowance.asDiagonal()) +
                                          SparseMatrix(matrices.convexity_shifts().asDiagonal()));
    if (!QpMatrices(strict, matrices.A, matrices.n).is_convex()) continue;
    matrices_.emplace(P_, matrices.A, matrices.n);
    data_.q -= rho * (normals * b);
    return;
  }
}

}  // namespace talweg::detail
