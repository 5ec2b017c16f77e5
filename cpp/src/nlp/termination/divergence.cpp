#include "nlp/termination/divergence.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// The iterates also diverge when −f has grown by this factor.
constexpr double max_depth = 1e100;
// So far out, a row holds if its violation is this fraction of its terms.
constexpr double far_tolerance = 1e-8;
// A term below this fraction of a sum does not count.
constexpr double significant_fraction = 1e-3;

/// The scales of the variables that f depends on, and 0 for the others.
Vector significant_scales(const Point& point) {
  const Eigen::ArrayXd terms = point.gradient().cwiseProduct(point.scale).cwiseAbs();
  return (terms >= significant_fraction * terms.maxCoeff()).select(point.scale, 0.0);
}

}  // namespace

void DivergenceTest::start_at(const Point& start, double first_f) {
  start_f_ = start.f();
  start_magnitude_ = std::max(std::abs(start_f_), std::abs(first_f)) + start.scaled_1_norm(0);
  start_x_ = start.x;
  start_scales_ = start.scale;
}

bool DivergenceTest::has_happened(const Point& point) const {
  const double size = max_norm(point.x);
  const double growth = size / std::max(1.0, max_norm(start_scales_));
  const bool is_deep = point.f() < -max_depth * std::max(1.0, std::abs(start_f_));
  if (growth <= max_growth && !is_deep) return false;
  // The slope along the way from the start is below its mean: −∇fᵀ(x − x₀) < f₀ − f.
  const bool is_flattening =
      -point.gradient().dot(point.x - start_x_) < (1 - far_tolerance) * (start_f_ - point.f());
  if (!is_deep && is_flattening && growth <= std::pow(max_growth, 3)) return false;

  // The largest variable must have no bound ahead of it.
  const auto is_open = (point.x.array() > 0).select(bounds_.ub, -bounds_.lb).array() == infinity;
  const double open_size = max_norm(is_open.select(point.x, 0.0));
  return (is_deep || open_size == size) && point.f() < start_f_ && is_feasible_far_out(point);
}

bool DivergenceTest::has_outgrown_its_steps(const Point& point) const {
  const Vector sizes = bounds_.lengths(point.x).cwiseMax(start_scales_);
  return (std::sqrt(epsilon) * point.x.array().abs() > sizes.array()).any();
}

bool DivergenceTest::keeps_falling(const Point& point) const {
  const double drop = start_f_ - point.f();
  if (far_tolerance * drop > start_magnitude_) return true;
  if (point.f() >= 0) return false;  // f may be bounded below by 0, as a sum of squares is
  return std::abs(point.gradient().dot(point.x)) > significant_fraction * drop &&
         significant_fraction * max_norm(significant_scales(point).cwiseQuotient(start_scales_)) >
             1;
}

/// The rounding of a huge variable that f ignores, such as an angle, would excuse any violation.
bool DivergenceTest::is_feasible_far_out(const Point& point) const {
  const Vector sizes = significant_scales(point);
  for (Index i = 0; i < bounds_.m(); ++i) {
    const double terms =
        point.with_gradient(1 + i, [&](const auto& g) { return g.cwiseAbs().dot(sizes); });
    const double allowed =
        std::min(significant_fraction * (terms > 0 ? terms : point.scaled_1_norm(1 + i)),
                 far_tolerance * point.row_norms()[i] * max_norm(point.x));
    if (bounds_.violation(i, point.c()[i]) > allowed) return false;
  }
  return true;
}

}  // namespace talweg::detail
