#include "tomography/spline.hpp"

#include <talweg/least_squares.hpp>

#include "support/validation.hpp"
#include "tomography/huge_pages.hpp"

namespace talweg::detail {

RowSparseMatrix four_per_row(Index rows, Index columns) {
  if (4 * rows > std::numeric_limits<int>::max()) reject(rows, " rows are too many");
  RowSparseMatrix matrix(rows, columns);
  matrix.resizeNonZeros(4 * rows);
  prefer_huge_pages(matrix.valuePtr(), 4 * rows);
  prefer_huge_pages(matrix.innerIndexPtr(), 4 * rows);
  for (int i = 0; i <= rows; ++i) matrix.outerIndexPtr()[i] = 4 * i;
  return matrix;
}

RowSparseMatrix curvature_rows(const Grid& grid) {
  RowSparseMatrix L = four_per_row(2 * Index(grid.count), grid.count + 3);
  const double factor = std::sqrt(grid.width / 2) * grid.inverse_width * grid.inverse_width;
  for (int entry = 0, k = 0; k < grid.count; ++k) {
    for (const double t : {0.5 - std::sqrt(1.0 / 12), 0.5 + std::sqrt(1.0 / 12)}) {
      for (int column = k; const double d2y : {1 - t, 3 * t - 2, 1 - 3 * t, t}) {
        L.innerIndexPtr()[entry] = column++;
        L.valuePtr()[entry++] = factor * d2y;
      }
    }
  }
  return L;
}

}  // namespace talweg::detail

namespace talweg::tomography {

using namespace detail;

constexpr Index max_intervals = 100'000'000;

Reflector::Reflector(Vector coefficients, double left, double right)
    : coefficients_(std::move(coefficients)), left_(left), right_(right) {
  const Index n = coefficients_.size();
  if (n < 4 || n > max_intervals) reject("a reflector needs 4 to 1e8 coefficients, got ", n);
  require_finite(coefficients_, "coefficients");
  if (!(left < left + 1e-3 * spacing() && right - left < 1e50 && spacing() > 1e-50))
    reject("interval must be finite and go from left to right, got (", left, ", ", right, ")");
}

Reflector Reflector::fit(const std::function<double(double)>& shape, Index intervals, double left,
                         double right) {
  if (intervals < 7 || intervals > max_intervals)
    reject("intervals must be from 7 to 1e8, got ", intervals);
  const Grid grid(Reflector(Vector::Zero(intervals - 3), left, right));
  Vector heights(4 * Index(grid.count));
  RowSparseMatrix B = four_per_row(heights.size(), intervals - 3);
  for (Index i = 0; i < heights.size(); ++i) {
    const double x = grid.first + (double(i) + 0.5) * grid.width / 4;
    heights[i] = shape(x);
    if (!std::isfinite(heights[i]))
      reject("the shape must be finite, but is ", heights[i], " at ", x);
    write_row(grid, x, 1, i, B);
  }

  LeastSquaresProblem problem;
  problem.residuals = [&](const Vector& a, Vector& r) { r = B * a - heights; };
  problem.jacobian = [&](const Vector& /*a*/, AnyMatrix& J) { J = B; };
  LeastSquaresOptions options;
  options.method = LeastSquaresMethod::gauss_newton;
  return Reflector(least_squares(problem, Vector::Zero(B.cols()), options).x, left, right);
}

double Reflector::operator()(double x, int derivative) const {
  if (derivative < 0 || derivative > 2) reject("derivative must be 0, 1 or 2, got ", derivative);
  if (!(x > left_ && x < right_)) return std::isnan(x) ? x : 0;
  const auto k = Index((x - left_) / spacing());
  std::array<double, 4> near{};
  for (Index i = std::max<Index>(k - 3, 0); i <= k && i < coefficients_.size(); ++i)
    near[i + 3 - k] = coefficients_[i];
  const Cubic cubic = Cubic::of(near.data(), spacing());
  const double u = x - left_ - double(k) * spacing();
  return std::array{cubic.height(u), cubic.slope(u), cubic.second_derivative(u)}[derivative];
}

}  // namespace talweg::tomography
