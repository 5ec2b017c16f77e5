#include "linalg/triangular.hpp"

#include "linalg/checkpoint.hpp"

namespace talweg::detail {

void solve_lower(const Matrix& lower, Vector& v) {
  Index first = 0;
  while (first < v.size() && v[first] == 0) ++first;
  const Index size = v.size() - first;
  lower.bottomRightCorner(size, size).triangularView<Eigen::Lower>().solveInPlace(v.tail(size));
}

void solve_lower(const Matrix& lower, Matrix& columns) {
  const auto square = lower.topRows(lower.cols());
  by_panels(columns.cols(), square.size() / 2, [&](Index first, Index count) {
    square.triangularView<Eigen::Lower>().solveInPlace(columns.middleCols(first, count));
  });
}

void solve_lower_transposed(const Matrix& lower, Vector& v) {
  lower.transpose().triangularView<Eigen::Upper>().solveInPlace(v);
}

void solve_upper(const Matrix& upper, Index size, Vector& v) {
  upper.topLeftCorner(size, size).triangularView<Eigen::Upper>().solveInPlace(v.head(size));
}

void solve_upper_transposed(const Matrix& upper, Index size, Vector& v) {
  upper.topLeftCorner(size, size)
      .transpose()
      .triangularView<Eigen::Lower>()
      .solveInPlace(v.head(size));
}

}  // namespace talweg::detail
