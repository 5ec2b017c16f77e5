#include "nlp/derivatives/differences.hpp"

#include "nlp/derivatives/difference_step.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Differences::Differences(NlpModel& model, const SmoothOptions& options, const Monitor& monitor)
    : bounds_(model.bounds()),
      rows_(model.selected(Selection::without_derivatives)),
      quotients_(model, Selection::without_derivatives),
      prefetch_(options.differences, monitor),
      is_central_(options.differences.central),
      noise_(std::max(options.noise.value_or(0), epsilon)) {
  if (!are_needed()) return;
  min_absolute_step_ =
      expand_steps(options.differences.absolute_step, bounds_.n(), "`absolute_step`");
  min_relative_step_ =
      expand_steps(options.differences.relative_step, bounds_.n(), "`relative_step`");
  amplification_.setZero(bounds_.n());
}

Differences::Stage Differences::stage(const Point& point) const {
  if (!is_central_) return Stage::forward;
  // The errors were measured on the scale of each step, and hold within a thousand steps.
  const bool is_near =
      is_calibrated_ && bounds_.are_near(point.x, calibrated_x_) &&
      ((point.x - calibrated_x_).array().abs() <= 1e3 * calibrated_step_.array()).all();
  return is_near ? Stage::calibrated : Stage::central;
}

void Differences::differentiate(Point& point) {
  for (Index j = 0; j < bounds_.n(); ++j) {
    prefetch_.before(j, bounds_.n(), [&](Index k, std::vector<Vector>& samples) {
      quotients_.list_samples(point, k, step(point, k), is_central_, samples);
    });
    if (bounds_.is_fixed(j)) {
      store(point, j, false);
    } else if (is_central_) {
      store(point, j, quotients_.central(point, j, step(point, j)));
    } else {
      store(point, j, quotients_.forward(point, j, step(point, j)));
    }
  }
}

void Differences::differentiate_one_sided(Point& point) {
  for (Index j = 0; j < bounds_.n(); ++j) {
    const double step = difference_step(point.x[j], bounds_.lengths(point.x)[j], noise_, false);
    store(point, j, !bounds_.is_fixed(j) && quotients_.forward(point, j, step));
  }
}

void Differences::refine(Point& point, const Vector& weights, double goal) {
  if (is_central_) {
    calibrate(point, weights, goal);
  } else {
    is_central_ = true;
    differentiate(point);
  }
}

double Differences::relative_step(const Point& point) const {
  if (!are_needed()) return 0;
  double shortest = 1;
  for (Index j = 0; j < bounds_.n(); ++j) {
    if (!bounds_.is_fixed(j))
      shortest = std::min(shortest, step(point, j) / bounds_.lengths(point.x)[j]);
  }
  return shortest;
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
  return std::max({min_absolute_step_[variable],
                   min_relative_step_[variable] * point.scale[variable],
                   difference_step(x, bounds_.lengths(point.x)[variable], noise_, is_central_)});
}

void Differences::calibrate(Point& point, const Vector& weights, double goal) {
  Vector differenced_weights = Vector::Zero(weights.size());
  for (const Index row : rows_) differenced_weights[row] = weights[row];

  // A bound next to 0 often guards a logarithm, whose slope only a step below x can find.
  const auto first_step = [&](Index j) {
    const double usual = step(point, j);
    const double x = point.x[j];
    const bool is_guarded =
        std::min(x - bounds_.lb[j], bounds_.ub[j] - x) < usual && usual > std::abs(x);
    return is_guarded ? respecting_magnitude(usual, x, bounds_.unit[j]) : usual;
  };
  Vector steps = Vector::Zero(bounds_.n());
  calibrated_error_.setZero(bounds_.n());
  for (Index j = 0; j < bounds_.n(); ++j) {
    prefetch_.before(j, bounds_.n(), [&](Index k, std::vector<Vector>& samples) {
      if (!bounds_.is_fixed(k))
        quotients_.list_calibration_samples(point, k, first_step(k), samples);
    });
    if (bounds_.is_fixed(j)) continue;
    const auto found = quotients_.calibrate(point, j, first_step(j), differenced_weights,
                                            goal / bounds_.lengths(point.x)[j]);
    steps[j] = found.step;
    calibrated_error_[j] = found.error;
    store(point, j, true);
  }
  calibrated_step_ = steps;
  calibrated_x_ = point.x;
  is_calibrated_ = true;
}

void Differences::store(Point& point, Index variable, bool is_finite) {
  for (const Index row : rows_) {
    point.derivatives(row, variable) = is_finite ? quotients_.slopes()[row] : not_a_number;
  }
  amplification_[variable] = is_finite ? quotients_.amplification() : 0;
}

}  // namespace talweg::detail
