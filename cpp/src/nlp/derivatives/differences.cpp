#include "nlp/derivatives/differences.hpp"

#include "core/validation.hpp"
#include "nlp/derivatives/difference_step.hpp"

namespace talweg::detail {

Differences::Differences(Functions& functions, const SmoothOptions& options,
                         const Monitor& monitor)
    : limits_(functions.limits()),
      rows_(functions.selected(Selection::without_derivatives)),
      quotients_(functions, Selection::without_derivatives),
      foresight_(options.differences, monitor),
      is_central_(options.differences.central),
      noise_(std::max(options.noise.value_or(0), epsilon)) {
  if (!are_needed()) return;
  least_absolute_step_ = expand_steps(options.differences.absolute_step, limits_.n(), "eps");
  least_relative_step_ = expand_steps(options.differences.relative_step, limits_.n(), "finite_diff_rel_step");
  amplification_.setZero(limits_.n());
}

Differences::Stage Differences::stage(const Point& point) const {
  if (!is_central_) return Stage::forward;
  return limits_.are_near(point.x, calibrated_x_) ? Stage::calibrated : Stage::central;
}

void Differences::differentiate(Point& point) {
  for (Index j = 0; j < limits_.n(); ++j) {
    foresight_.before(j, limits_.n(), [&](Index k, std::vector<Vector>& samples) {
      quotients_.list_samples(point, k, step(point, k), is_central_, samples);
    });
    if (limits_.is_fixed(j)) {
      store(point, j, false);
    } else if (is_central_) {
      store(point, j, quotients_.central(point, j, step(point, j)));
    } else {
      store(point, j, quotients_.forward(point, j, step(point, j)));
    }
  }
}

void Differences::differentiate_one_sided(Point& point) {
  for (Index j = 0; j < limits_.n(); ++j) {
    const double step = difference_step(point.x[j], limits_.lengths(point.x)[j], noise_, false);
    store(point, j, !limits_.is_fixed(j) && quotients_.forward(point, j, step));
  }
}

void Differences::refine(Point& point, const Vector& weights) {
  if (is_central_) {
    calibrate(point, weights);
  } else {
    is_central_ = true;
    differentiate(point);
  }
}

double Differences::relative_step(const Point& point) const {
  double longest = 0;
  for (Index j = 0; are_needed() && j < limits_.n(); ++j)
    longest = std::max(longest, step(point, j) / limits_.lengths(point.x)[j]);
  return longest;
}

void Differences::add_error(const Point& point, const Vector& weights, Vector& error) const {
  if (!are_needed()) return;
  if (stage(point) == Stage::calibrated) {
    error += calibrated_error_;
    return;
  }
  double noise = 0;
  for (const Index row : rows_) noise += weights[row] * point.noise[row];
  error += noise * amplification_;
}

double Differences::step(const Point& point, Index variable) const {
  const double x = point.x[variable];
  // A variable may have grown since the calibration, and its step must not be lost in rounding.
  if (calibrated_step_.size() > 0) {
    const double step = calibrated_step_[variable];
    return std::max(step, std::sqrt(epsilon) * std::abs(x - calibrated_x_[variable]));
  }
  return std::max({least_absolute_step_[variable],
                   least_relative_step_[variable] * point.size[variable],
                   difference_step(x, limits_.lengths(point.x)[variable], noise_, is_central_)});
}

void Differences::calibrate(Point& point, const Vector& weights) {
  Vector differenced_weights = Vector::Zero(weights.size());
  for (const Index row : rows_) differenced_weights[row] = weights[row];

  Vector steps = Vector::Zero(limits_.n());
  calibrated_error_.setZero(limits_.n());
  for (Index j = 0; j < limits_.n(); ++j) {
    if (limits_.is_fixed(j)) continue;
    const auto found = quotients_.calibrate(point, j, step(point, j), differenced_weights);
    steps[j] = found.step;
    calibrated_error_[j] = found.error;
    store(point, j, true);
  }
  calibrated_step_ = steps;
  calibrated_x_ = point.x;
}

void Differences::store(Point& point, Index variable, bool is_finite) {
  for (const Index row : rows_) {
    point.derivatives(row, variable) = is_finite ? quotients_.slopes()[row] : not_a_number;
  }
  amplification_[variable] = is_finite ? quotients_.amplification() : 0;
}

}  // namespace talweg::detail
