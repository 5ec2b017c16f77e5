#include "linalg/dense/dense_kernels.hpp"

#include <array>
#include <cassert>

#include "support/checkpoint.hpp"

namespace talweg::detail {

// Each solve is blocked: substitution in a small triangle, then a product for the rest. Multiplying
// by 1/pivot keeps the slow division out of the chain of dependent operations.

void solve_lower(const Matrix& lower, Vector& v) {
  const Index n = v.size();
  assert(n <= lower.cols());
  Index first = 0;
  while (first < n && v[first] == 0) ++first;
  for (; first < n; first += column_group) {
    const Index end = std::min(first + column_group, n);
    for (Index j = first; j < end; ++j) {
      double entry = v[j];
      for (Index k = first; k < j; ++k) entry -= lower(j, k) * v[k];
      v[j] = entry * (1 / lower(j, j));
    }
    if (end < n)
      add_columns(Columns::of(lower.block(end, first, n - end, column_group)), &v[first], -1,
                  &v[end]);
  }
}

void solve_lower(const Matrix& lower, Matrix& columns) {
  const auto square = lower.topRows(lower.cols());
  by_panels(columns.cols(), square.size() / 2, [&](Index first, Index count) {
    square.triangularView<Eigen::Lower>().solveInPlace(columns.middleCols(first, count));
  });
}

void solve_lower_transposed(const Matrix& lower, Vector& v) {
  const Index n = v.size();
  assert(n <= lower.cols());
  for (Index end = n; end > 0; end -= column_group) {
    const Index first = std::max<Index>(end - column_group, 0);
    std::array<double, column_group> known{};
    if (end < n)
      dot_columns(Columns::of(lower.block(end, first, n - end, end - first)), &v[end],
                  known.data());
    for (Index j = end - 1; j >= first; --j) {
      double entry = v[j] - known[j - first];
      for (Index k = end - 1; k > j; --k) entry -= lower(k, j) * v[k];
      v[j] = entry * (1 / lower(j, j));
    }
  }
}

void solve_upper(const Matrix& upper, Index size, Vector& v) {
  assert(size <= upper.cols() && size <= v.size());
  for (Index end = size; end > 0; end -= column_group) {
    const Index first = std::max<Index>(end - column_group, 0);
    for (Index j = end - 1; j >= first; --j) {
      double entry = v[j];
      for (Index k = end - 1; k > j; --k) entry -= upper(j, k) * v[k];
      v[j] = entry * (1 / upper(j, j));
    }
    if (first > 0)
      add_columns(Columns::of(upper.block(0, first, first, column_group)), &v[first], -1, v.data());
  }
}

void solve_upper_transposed(const Matrix& upper, Index size, Vector& v) {
  assert(size <= upper.cols() && size <= v.size());
  for (Index first = 0; first < size; first += column_group) {
    const Index end = std::min(first + column_group, size);
    std::array<double, column_group> known{};
    if (first > 0)
      dot_columns(Columns::of(upper.block(0, first, first, end - first)), v.data(), known.data());
    for (Index j = first; j < end; ++j) {
      double entry = v[j] - known[j - first];
      for (Index k = first; k < j; ++k) entry -= upper(k, j) * v[k];
      v[j] = entry * (1 / upper(j, j));
    }
  }
}

}  // namespace talweg::detail
