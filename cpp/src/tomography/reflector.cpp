#include <cmath>
#include <talweg/least_squares.hpp>

#include "support/validation.hpp"
#include "tomography/spline.hpp"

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
  RowSparseMatrix B = four_to_a_row(heights.size(), intervals - 3);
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
  return std::array{cubic.height(u), cubic.slope(u), cubic.bend(u)}[derivative];
}

}  // namespace talweg::tomography
