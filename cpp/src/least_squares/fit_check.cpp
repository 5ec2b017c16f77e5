#include "least_squares/fit_check.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double finest_tolerance = 1e-14;
// Errors excuse a cosine up to this.
constexpr double most_error = 3e-4;

}  // namespace

FitCheck::FitCheck(const Limits& limits, double tolerance, bool is_differenced)
    : limits_(limits),
      tolerance_(std::max(tolerance, finest_tolerance)),
      is_differenced_(is_differenced),
      has_mattered_(Mask::Constant(limits.n(), false)),
      curvature_roots_(Vector::Zero(limits.n())),
      failing_(limits.n()) {}

const FitAssessment& FitCheck::assess(const Point& point, const Linearization& local) {
  const double norm = local.r.norm();
  if (std::isnan(first_norm_)) first_norm_ = norm;
  update_noise(point, local, norm);
  if (!point.is_near(curvature_x_, curvature_radius)) curvature_roots_.setZero();
  limits_.find_free(point.x, point.gradient(), free_);

  terms_.setZero(limits_.n());
  for_each_entry(
      local.J, [&](Index i, Index j, double entry) { terms_[j] += std::abs(entry * local.r[i]); });

  FitAssessment found;
  double weakest_effect = infinity;  // of a variable on r, over a step of its typical size
  for (Index j = 0; j < limits_.n(); ++j) {
    failing_[j] = false;
    const double slope = free_[j] ? std::abs(point.gradient()[j]) : 0;
    if (slope == 0) continue;
    const double scale = std::max(local.norms[j], curvature_roots_[j]);
    // A large residual that the variable does not move must not excuse its slope.
    const bool is_probed = curvature_roots_[j] > local.norms[j];
    const double moved = is_probed ? norm : std::min(norm, 10 * terms_[j] / scale);
    failing_[j] = slope > (tolerance_ * scale + local.errors[j]) * moved + scale * noise_ ||
                  local.errors[j] > most_error * scale;
    found.stationarity = std::max(found.stationarity, slope);
    found.cosine = std::max(found.cosine, slope / scale / norm);
    weakest_effect = std::min(weakest_effect, scale * std::max(point.size[j], limits_.unit[j]));
  }
  fail_plateaus(local);
  const bool is_root = nears_singular_root(norm, weakest_effect) && found.stationarity > 0;
  found.has_vanished = (norm <= noise_ || is_root) && point.f() <= 1e3 * norm * norm;
  found.is_optimal = found.has_vanished || !failing_.any();
  return assessment_ = found;
}

/// At a singular root x = 0 the noise vanishes along with the residual. One tiny residual does not
/// show that, since it may be tiny only beside a wild start: it must go on to halve.
bool FitCheck::nears_singular_root(double norm, double weakest_effect) {
  const double tiny = std::pow(std::min(tolerance_, default_tolerance), 1.5);
  const bool is_tiny = norm <= tiny * std::min(weakest_effect, 1e-3 * first_norm_);
  first_tiny_norm_ = is_tiny ? std::max(first_tiny_norm_, norm) : 0;
  return is_tiny && norm <= 0.5 * first_tiny_norm_;
}

/// Variables that run away bring a rounding error that would excuse anything, so it has a cap.
void FitCheck::update_noise(const Point& point, const Linearization& local, double norm) {
  least_terms_ = std::min(least_terms_, norm + local.norms.dot(point.x.cwiseAbs()));
  noise_ = std::min(local.noise.norm(), std::max(most_error * norm, 1e-5 * least_terms_));
}

/// A column that has sunk below what differences can see hides a slope, unless another variable at
/// its bound has switched it off. A Jacobian that is all zero tells nothing either.
void FitCheck::fail_plateaus(const Linearization& local) {
  const auto is_zero = local.norms.array() == 0;
  has_mattered_ = has_mattered_ || !is_zero;
  const auto is_flat = is_zero && curvature_roots_.array() == 0;
  if (is_zero.all()) {
    failing_ = is_flat && limits_.lb.array() < limits_.ub.array();
  } else if (is_differenced_ && free_.all()) {
    failing_ = failing_ || (is_flat && has_mattered_);
  }
}

bool FitCheck::is_polished(const Point& point, const Linearization& local, const Vector& h,
                           double decrease) const {
  if ((h.array().abs() <= 0.1 * tolerance_ * point.x.array().abs()).all()) return true;
  const double reachable = std::sqrt(2 * std::max(decrease, 0.0));  // the part of r along J
  return reachable <= 0.01 * tolerance_ * local.r.norm() + noise_;
}

void FitCheck::set_curvature(const Point& point, Index variable, double curvature) {
  curvature_x_ = point.x;
  curvature_roots_[variable] = std::sqrt(curvature);
}

}  // namespace talweg::detail
