#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <talweg/tomography.hpp>

namespace talweg::detail {

using RowSparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The four B-splines that are not zero on an interval, at the fraction t of its width.
inline std::array<double, 4> b_splines(double t) {
  constexpr double sixth = 1.0 / 6;
  const double s = 1 - t;
  return {sixth * s * s * s, 4 * sixth - t * t * (1 - 0.5 * t), 4 * sixth - s * s * (1 - 0.5 * s),
          sixth * t * t * t};
}

/// The reflector on one interval, as a polynomial in the distance from its left end.
struct Cubic {
  double c0, c1, c2, c3;

  /// From the coefficients of its four B-splines.
  static Cubic of(const double* a, double width) {
    return {(a[0] + 4 * a[1] + a[2]) / 6, (a[2] - a[0]) / (2 * width),
            (a[0] - 2 * a[1] + a[2]) / (2 * width * width),
            (a[3] - a[0] + 3 * (a[1] - a[2])) / (6 * width * width * width)};
  }

  [[nodiscard]] double height(double u) const { return c0 + u * (c1 + u * (c2 + u * c3)); }
  [[nodiscard]] double slope(double u) const { return c1 + u * (2 * c2 + 3 * u * c3); }
  [[nodiscard]] double second_derivative(double u) const { return 2 * c2 + 6 * u * c3; }
  /// Where it has its local maximum. Not finite if it has none.
  [[nodiscard]] double peak() const {
    const double root = std::sqrt(c2 * c2 - 3 * c3 * c1);
    return c2 < 0 ? c1 / (root - c2) : -(root + c2) / (3 * c3);
  }
};

/// The knot intervals on which waves are reflected. The k-th has the B-splines k to k + 3.
struct Grid {
  explicit Grid(const tomography::Reflector& reflector)
      : width(reflector.spacing()),
        inverse_width(1 / width),
        first(reflector.left() + 3 * width),
        count(int(reflector.coefficients().size() - 3)),
        last(knot(count)) {}

  [[nodiscard]] double knot(int k) const { return first + k * width; }
  [[nodiscard]] double clamp(double x) const { return std::min(std::max(x, first), last); }
  /// The interval that holds x, which is between the ends.
  [[nodiscard]] int interval(double x) const {
    assert(!(x < first));
    return std::min(int((x - first) * inverse_width), count - 1);
  }

  double width, inverse_width, first;
  int count;
  double last;
};

/// A matrix with four entries to a row, whose columns and values are still to be written.
RowSparseMatrix four_per_row(Index rows, Index columns);

/// Writes the B-splines at x, times the factor, into a row of such a matrix.
inline void write_row(const Grid& grid, double x, double factor, Index row,
                      RowSparseMatrix& matrix) {
  assert(row < matrix.rows() && matrix.nonZeros() == 4 * matrix.rows());
  const int k = grid.interval(x);
  const auto values = b_splines((x - grid.knot(k)) * grid.inverse_width);
  for (int j = 0; j < 4; ++j) {
    matrix.innerIndexPtr()[4 * row + j] = k + j;
    matrix.valuePtr()[4 * row + j] = factor * values[j];
  }
}

/// L with ‖La‖² = ∫y″². Two Gauss points an interval are exact, since y″ is linear there.
RowSparseMatrix curvature_rows(const Grid& grid);

}  // namespace talweg::detail
