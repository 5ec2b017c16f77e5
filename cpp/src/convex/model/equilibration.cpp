#include "convex/model/equilibration.hpp"

#include <cmath>

#include "support/any_matrix.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr int max_sweeps = 10;
// Norms this close to 1 are not worth another sweep.
constexpr double close_enough = 1.5;

/// Inverts the norms, or their roots, with 1 for an empty row or column.
void invert(Vector& norms, bool is_root) {
  norms = (norms.array() > 1e-150).select(norms.cwiseInverse(), 1.0);
  if (is_root) norms = norms.cwiseSqrt();
}

void scale(SparseMatrix& matrix, const Vector& rows, const Vector& columns) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      entry.valueRef() *= rows[entry.row()] * columns[j];
    }
  }
}

}  // namespace

Equilibration::Equilibration(const QpMatrices& matrices)
    : P(to_sparse(matrices.P)),
      A(matrices.m > 0 ? to_sparse(matrices.A) : SparseMatrix(0, matrices.n)),
      columns(Vector::Ones(matrices.n)),
      rows(Vector::Zero(matrices.m)) {
  checkpoint(P.nonZeros() + A.nonZeros());
  // First the units of the objective and of each row go, so that the result does not depend on
  // them.
  if (const double largest = max_norm(values_of(P)); largest > 1e-150) objective = 1 / largest;
  P *= objective;
  for_each_entry(
      A, [&](Index i, Index, double entry) { rows[i] = std::max(rows[i], std::abs(entry)); });
  invert(rows, false);
  scale(A, rows, columns);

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
    invert(row_factors, true);
    invert(column_factors, true);
    if (std::max(max_norm(row_factors), max_norm(column_factors)) <= std::sqrt(close_enough)) break;
    scale(P, column_factors, column_factors);
    scale(A, row_factors, column_factors);
    rows.array() *= row_factors.array();
    columns.array() *= column_factors.array();
  }
}

}  // namespace talweg::detail
