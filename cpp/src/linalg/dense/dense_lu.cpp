#include "linalg/dense/dense_lu.hpp"

#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr Index lu_panel_width = 32;

}  // namespace

bool DenseLu::factor(Matrix matrix) {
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

}  // namespace talweg::detail
