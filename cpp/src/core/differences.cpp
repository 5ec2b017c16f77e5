#include "core/differences.hpp"

#include "core/validation.hpp"

namespace talweg::detail {
namespace {

// About √ε and ∛ε, which balance rounding against truncation for a function of ordinary scale.
constexpr double forward_step = 1.5e-8;
constexpr double central_step = 6e-6;
// How far, relative to each variable's size, a measured error and a fitted step stay valid.
constexpr double error_radius = 1e-3;
constexpr double step_radius = 0.5;

}  // namespace

Differences::Differences(Functions& functions, const DifferenceOptions& options,
                         const Monitor& monitor)
    : limits_(functions.limits()),
      rows_(functions.selected(Selection::without_derivatives)),
      quotients_(functions, Selection::without_derivatives),
      foresight_(options, monitor),
      is_central_(options.central) {
  if (!are_needed()) return;
  least_absolute_step_ = expand_steps(options.absolute_step, limits_.n(), "eps");
  least_relative_step_ = expand_steps(options.relative_step, limits_.n(), "finite_diff_rel_step");
  amplification_.setZero(limits_.n());
}

Differences::Stage Differences::stage(const Point& point) const {
  if (!is_central_) return Stage::forward;
  return point.is_near(calibrated_x_, error_radius) ? Stage::calibrated : Stage::central;
}

void Differences::differentiate(Point& point) {
  if (calibrated_x_.size() > 0 && point.relative_length(point.x - calibrated_x_) > step_radius) {
    // Far from the calibration the variables may have grown; the steps grow with them.
    calibrated_step_ = calibrated_step_.cwiseMax(forward_step * point.x.cwiseAbs());
  }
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

bool Differences::sharpen(Point& point, const Vector& weights) {
  if (!are_needed() || stage(point) == Stage::calibrated) return false;
  if (is_central_) {
    calibrate(point, weights);
  } else {
    is_central_ = true;
    differentiate(point);
  }
  return true;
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
  if (calibrated_step_.size() > 0) return calibrated_step_[variable];
  const double standard = is_central_ ? central_step : forward_step;
  return std::max(least_absolute_step_[variable],
                  std::max(standard, least_relative_step_[variable]) * point.size[variable]);
}

void Differences::calibrate(Point& point, const Vector& weights) {
  Vector differenced_weights = Vector::Zero(weights.size());
  for (const Index row : rows_) differenced_weights[row] = weights[row];

  Vector steps = Vector::Zero(limits_.n());
  calibrated_error_.setZero(limits_.n());
  for (Index j = 0; j < limits_.n(); ++j) {
    if (limits_.is_fixed(j)) continue;
    const auto [best_step, error] =
        quotients_.calibrate(point, j, step(point, j), differenced_weights);
    steps[j] = best_step;
    calibrated_error_[j] = error;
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
