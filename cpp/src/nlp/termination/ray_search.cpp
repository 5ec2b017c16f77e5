#include "nlp/termination/ray_search.hpp"

namespace talweg::detail {
namespace {

constexpr int max_ray_trials = 20;
constexpr double ray_growth = 4;

}  // namespace

RaySearch::RaySearch(SmoothObjective& objective, const KktCandidate& at, ActiveFace& face,
                     double minor_gain)
    : objective_(objective),
      at_(at),
      face_(face),
      noise_(at.noise() + 2 * at.found.gap),
      minor_gain_(minor_gain),
      min_distance_(at.criteria.resolution()) {}

bool RaySearch::is_significant(double gain, const Vector& step) const {
  const Criteria& criteria = at_.criteria;
  const bool is_far = max_norm(step) >= min_distance_;
  return gain > noise_ + minor_gain_ + (is_far ? 0 : criteria.tolerance * criteria.objective_scale);
}

std::optional<double> RaySearch::gain_of(const Vector& step) {
  const Point& point = at_.point;
  if (trial_.x.size() == 0) {
    trial_ = point;
    allowed_ = noise_margin * point.row_noise();
    for (Index i = 0; i < allowed_.size(); ++i)
      allowed_[i] +=
          constraint_fraction * at_.criteria.tolerance * at_.criteria.row_scale(point, i);
  }
  at_.bounds.move(point.x, step.cwiseProduct(at_.lengths()), trial_.x);
  lagrangian_gain_ = 0;
  if (trial_.x == point.x) return 0;
  if (!restore_feasibility()) return std::nullopt;

  // A gain that comes from a violation, to first order λᵢ·Δcᵢ, does not count.
  const Vector penalty = at_.found.multipliers.cwiseProduct(trial_.c() - point.c());
  const double gain = point.f() - trial_.f() - penalty.cwiseMax(0.0).sum();
  if (gain > best_gain_ &&
      is_significant(gain, (trial_.x - point.x).cwiseQuotient(at_.lengths()))) {
    best_gain_ = gain;
    better_x_ = trial_.x;
  }
  return gain;
}

std::optional<double> RaySearch::corrected_gain_of(const Vector& step, const Correction& across) {
  std::optional<double> gain = gain_of(step);
  // It goes on for as long as each correction halves the rise.
  for (double rise = infinity; across && gain && -*gain > noise_ && -*gain < 0.5 * rise;) {
    rise = -*gain;
    has_corrected_ = true;
    if (!objective_.differentiate(trial_)) break;
    const Vector gradient = trial_.lagrangian_gradient(at_.found.multipliers);
    gain = gain_of((trial_.x - at_.point.x).cwiseQuotient(at_.lengths()) +
                   across(gradient.cwiseProduct(at_.lengths())));
    // The correction gained nothing, so the floor of the valley itself rises.
    if (gain && rise + *gain <= noise_) break;
  }
  return gain;
}

Vector RaySearch::extrapolate(Vector step, const Correction& across) {
  // Without a gain, the ray ends once the step is as long as x.
  const double longest = max_norm(at_.point.scale.cwiseQuotient(at_.lengths()));
  double highest = 0;
  has_corrected_ = false;
  for (int trial = 0; trial < max_ray_trials; ++trial, step *= ray_growth) {
    const std::optional<double> gain = corrected_gain_of(step, across);
    if (!gain || *gain < highest - noise_) break;
    if (*gain <= highest + noise_ && (highest > noise_ || max_norm(step) >= longest)) break;
    highest = std::max(highest, *gain);
    if (highest <= noise_ && !has_corrected_) step *= ray_growth;
  }
  return step;
}

void RaySearch::backtrack(Vector step, double predicted) {
  for (int trial = 0; trial < max_ray_trials / 2; ++trial) {
    if (gain_of(step).value_or(0) > noise_) {
      extrapolate(2 * step);
      return;
    }
    predicted /= ray_growth;
    step /= ray_growth;
    if (predicted <= noise_ && max_norm(step) < 1) return;
  }
}

/// The chord method on the strongly active rows, with a secant estimate of its step length.
bool RaySearch::restore_feasibility() {
  const Bounds& bounds = at_.bounds;
  Vector previous;
  double length = 1;
  for (int trial = 0; trial < max_ray_trials; ++trial) {
    const bool is_finite = objective_.evaluate(trial_);
    if (trial == 0) {
      lagrangian_gain_ =
          at_.point.f() - trial_.f() - at_.found.multipliers.dot(trial_.c() - at_.point.c());
    }
    if (!all_finite(trial_.x) || !all_finite(trial_.c())) return false;
    const Vector errors = row_errors(!is_finite);
    if ((errors.array().abs() <= 0.5 * allowed_(face_.rows()).array()).all())
      return is_finite && (bounds.violations(trial_.c()).array() <= allowed_.array()).all();

    const Vector step = face_.normal_step(-errors);
    if (trial > 0) {
      if (!(step.norm() < previous.norm())) return false;
      length *= std::min(previous.squaredNorm() / previous.dot(previous - step), ray_growth);
    }
    bounds.move(Vector(trial_.x), length * step.cwiseProduct(at_.lengths()), trial_.x);
    previous = step;
  }
  return false;
}

/// The objective may be undefined beyond an inequality. Then the aim is just inside it.
Vector RaySearch::row_errors(bool aims_inside) const {
  Vector errors(std::ssize(face_.rows()));
  for (Index k = 0; const Index i : face_.rows()) {
    const double value = trial_.c()[i];
    const double inward = aims_inside && !at_.bounds.is_equality(i) ? allowed_[i] : 0;
    const double lower = at_.bounds.lower[i] + inward;
    const double upper = std::max(at_.bounds.upper[i] - inward, lower);
    errors[k++] = value - std::clamp(follows_face_ ? at_.point.c()[i] : value, lower, upper);
  }
  return errors;
}

}  // namespace talweg::detail
