#include "linalg/sparse/selected_inverse.hpp"

#include "support/checkpoint.hpp"

namespace talweg::detail {

SelectedInverse::SelectedInverse(const SparseMatrix& upper, PivotRule rule) {
  const SymbolicAnalysis analysis(upper, fill_reducing_ordering(upper));
  order_ = analysis.order;
  rule.signs = Vector(rule.signs(order_));
  L_ = explicit_factor(analysis, upper.valuePtr(), rule, D_);
}

void SelectedInverse::multiply(Vector& v) const {
  checkpoint(2 * L_.nonZeros());
  Vector w = v(order_);
  for (Index j = 0; j < w.size(); ++j) {
    if (w[j] != 0) w -= w[j] * L_.col(j);
  }
  for (Index j = w.size() - 1; j >= 0; --j) w[j] = w[j] / D_[j] - L_.col(j).dot(w);
  v(order_) = w;
}

Vector SelectedInverse::diagonal() const {
  const int* starts = L_.outerIndexPtr();
  const int* rows = L_.innerIndexPtr();
  const double* L = L_.valuePtr();
  Vector below = Vector::Zero(L_.nonZeros());  // Z on the pattern of L
  Vector on_diagonal(D_.size());
  std::vector<int> place(D_.size(), -1);  // of each row, in the latest column that has it

  for (int j = int(D_.size()) - 1; j >= 0; --j) {
    const int end = starts[j + 1];
    checkpoint(Index(end - starts[j]) * (end - starts[j]));
    for (int p = starts[j]; p < end; ++p) place[rows[p]] = p;
    for (int p = starts[j]; p < end; ++p) {
      const int k = rows[p];
      below[p] -= on_diagonal[k] * L[p];
      for (int q = starts[k]; q < starts[k + 1] && rows[q] <= rows[end - 1]; ++q) {
        const int other = place[rows[q]];
        if (other < starts[j] || other >= end) continue;
        below[other] -= below[q] * L[p];
        below[p] -= below[q] * L[other];
      }
    }
    on_diagonal[j] = 1 / D_[j];
    for (int p = starts[j]; p < end; ++p) on_diagonal[j] -= below[p] * L[p];
  }
  Vector in_order(D_.size());
  in_order(order_) = on_diagonal;
  return in_order;
}

}  // namespace talweg::detail
