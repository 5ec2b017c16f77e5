#include "nlp/derivatives/finite_differences.hpp"

#include <cmath>
#include <utility>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr double level_ratio = 10;
constexpr int max_levels_down = 12;

}  // namespace

bool DifferenceQuotients::forward(const Point& point, Index variable, double step) {
  const double side = roomier_side(point, variable, step);
  const bool has_sample = sample(point, variable, side * step, near_) ||
                          sample_back(point, variable, -side * step) ||
                          sample_shifted(point, variable, side * step, false);
  if (!has_sample) return false;
  slopes_ = near_.change / near_.offset;
  curvatures_.setZero(slopes_.size());
  amplification_ = 2 / std::abs(near_.offset);
  return true;
}

bool DifferenceQuotients::central(const Point& point, Index variable, double step) {
  auto [offset, is_centred] = central_stencil(point, variable, step);
  bool has_one = sample(point, variable, offset, near_);
  bool has_pair = has_one && is_centred && sample(point, variable, -offset, far_);
  if (!has_one && sample_back(point, variable, -offset)) {
    has_one = true;
    offset = -offset;
  }
  has_pair = has_pair || (has_one && sample(point, variable, 2 * offset, far_)) ||
             sample_shifted(point, variable, offset, true);
  if (!has_pair || near_.offset == far_.offset)
    return forward(point, variable, (has_one ? 1 : 1e-3) * std::abs(offset));
  fit_parabola();
  return true;
}

bool DifferenceQuotients::central_and_keep(const Point& point, Index variable, double step) {
  if (kept_.empty() || kept_x_ != point.x) {
    kept_x_ = point.x;
    kept_.resize(std::size_t(point.x.size()));
    for (KeptPair& pair : kept_) pair.step = 0;
  }
  far_.offset = 0;
  const bool is_finite = central(point, variable, step);
  KeptPair& pair = kept_[std::size_t(variable)];
  pair.step = is_finite && near_.offset * far_.offset < 0 ? step : 0;
  pair.near = near_;
  pair.far = far_;
  return is_finite;
}

bool DifferenceQuotients::has_kept(const Point& point, Index variable, double step) const {
  return !kept_.empty() && kept_[std::size_t(variable)].step == step && kept_x_ == point.x;
}

/// The slope at 0 of the parabola through the offsets 0, a and b.
void DifferenceQuotients::fit_parabola() {
  const double a = near_.offset;
  const double b = far_.offset;
  const double near_weight = b / (a * (b - a));
  const double far_weight = -a / (b * (b - a));
  slopes_ = near_weight * near_.change + far_weight * far_.change;
  curvatures_ = 2 * (far_.change / b - near_.change / a) / (b - a);
  amplification_ =
      std::abs(near_weight) + std::abs(far_weight) + std::abs(near_weight + far_weight);
}

void DifferenceQuotients::list_samples(const Point& point, Index variable, double step,
                                       bool is_central, std::vector<Vector>& samples) const {
  if (model_.structure().has_domain) return;  // f may not be called before the rows
  const auto add = [&](double offset) {
    move(samples.emplace_back(point.x), variable, offset);
    if (samples.back()[variable] == point.x[variable]) samples.pop_back();
  };
  if (!is_central) {
    add(roomier_side(point, variable, step) * step);
    return;
  }
  const auto [offset, is_centred] = central_stencil(point, variable, step);
  add(offset);
  if (is_centred) add(-offset);
}

DifferenceQuotients::Calibration DifferenceQuotients::calibrate(const Point& point, Index variable,
                                                                double step, const Vector& weights,
                                                                double goal) {
  const double longest = 2 * point.scale[variable] / level_ratio;
  const auto at = [&](double length) { return level(point, variable, length, weights); };
  const auto error = [&](const Level& fine, const Level& coarse) {
    if (!fine.is_finite || fine.is_flat || !coarse.is_finite) return infinity;
    return std::max(
        {fine.noise, fine.cancellation, weights.dot((fine.slopes - coarse.slopes).cwiseAbs())});
  };

  // Steps too short for the functions to notice would agree perfectly, so climb past them.
  const Level first = at(step);
  Level fine = first;
  while (fine.is_flat && fine.step < longest) fine = at(level_ratio * fine.step);
  if (fine.is_flat) {
    slopes_ = first.slopes;
    return {.step = step, .error = 0, .curvatures = first.curvatures};
  }

  Level coarse = at(level_ratio * fine.step);
  double min_error = error(fine, coarse);
  // Only noise calls for longer steps: far beyond the function's own scale, quotients agree too.
  const bool is_noisy = fine.is_finite && min_error <= level_ratio * level_ratio * fine.noise;
  while (is_noisy && min_error > goal && coarse.step < longest) {
    Level coarser = at(level_ratio * coarse.step);
    const double next = error(coarse, coarser);
    if (!(next < min_error)) break;
    min_error = next;
    fine = std::exchange(coarse, std::move(coarser));
  }
  Level last = fine;
  for (int i = 0; i < max_levels_down && fine.step <= step &&
                  (min_error > std::max(last.noise, goal) || !last.is_finite);
       ++i) {
    if (last.step / level_ratio < level_ratio * rounding * std::abs(point.x[variable])) break;
    Level finer = at(last.step / level_ratio);
    if (finer.is_flat) break;
    if (const double next = error(finer, last); next < min_error) {
      min_error = next;
      fine = finer;
      coarse = last;
    }
    last = std::move(finer);
  }
  slopes_ = fine.is_finite ? fine.slopes : first.slopes;
  // A kink's second difference grows tenfold from one level to the next, and a curvature stays.
  const auto noise = [&](const Level& of) {
    return noise_margin * point.noise.array() / (of.step * of.step);
  };
  const auto size = coarse.curvatures.array().abs();
  const auto is_seen =
      size > noise_margin * noise(coarse) &&
      (fine.curvatures - coarse.curvatures).array().abs() <= 0.5 * size + noise(fine);
  return {
      .step = fine.step, .error = min_error, .curvatures = is_seen.select(coarse.curvatures, 0.0)};
}

void DifferenceQuotients::list_calibration_samples(const Point& point, Index variable, double step,
                                                   std::vector<Vector>& samples) const {
  if (!has_kept(point, variable, step)) list_samples(point, variable, step, true, samples);
  if (level_ratio * step < point.scale[variable])
    list_samples(point, variable, level_ratio * step, true, samples);
}

DifferenceQuotients::Level DifferenceQuotients::level(const Point& point, Index variable,
                                                      double step, const Vector& weights) {
  far_.change.setZero(weights.size());
  if (has_kept(point, variable, step)) {
    near_ = kept_[std::size_t(variable)].near;
    far_ = kept_[std::size_t(variable)].far;
    fit_parabola();
  } else if (!central(point, variable, step)) {
    return {.step = step,
            .slopes = Vector::Constant(weights.size(), not_a_number),
            .curvatures = Vector::Zero(weights.size())};
  }
  const double changes = weights.dot(near_.change.cwiseAbs() + far_.change.cwiseAbs());
  return {.step = step,
          .slopes = slopes_,
          .curvatures = curvatures_,
          .noise = amplification_ * weights.dot(point.noise),
          .cancellation = amplification_ * epsilon * changes,
          .is_flat = changes == 0,
          .is_finite = true};
}

DifferenceQuotients::Stencil DifferenceQuotients::central_stencil(const Point& point,
                                                                  Index variable,
                                                                  double step) const {
  const double side = roomier_side(point, variable, 2 * step);
  const bool is_centred = std::min(room(point, variable, 1), room(point, variable, -1)) >= step;
  if (!is_centred) step = std::min(step, 0.5 * room(point, variable, side));
  return {.offset = side * step, .is_centred = is_centred};
}

void DifferenceQuotients::move(Vector& x, Index variable, double offset) const {
  const Bounds& bounds = model_.bounds();
  x[variable] = std::clamp(x[variable] + offset, bounds.lb[variable], bounds.ub[variable]);
}

bool DifferenceQuotients::sample(const Point& point, Index variable, double offset,
                                 Sample& sample) {
  return sample_from(point.x, point.values, variable, offset, sample);
}

// Between the edge of the domain and a close bound, a shifted sample is more accurate than one that
// the bound cuts short.
bool DifferenceQuotients::sample_back(const Point& point, Index variable, double offset) {
  const bool is_cut = room(point, variable, std::copysign(1.0, offset)) < 2 * std::abs(offset);
  return !(is_cut && model_.structure().has_domain) && sample(point, variable, offset, near_);
}

bool DifferenceQuotients::sample_from(const Vector& x, const Vector& values, Index variable,
                                      double offset, Sample& sample) {
  x_ = x;
  move(x_, variable, offset);
  sample.offset = x_[variable] - x[variable];  // the step that rounding left
  sample.change = values;
  if (sample.offset != 0) model_.evaluate_values(x_, sample.change, selection_);
  sample.change -= values;
  if (sample.offset != 0 && all_finite(sample.change)) return true;
  sample.change.setZero();
  sample.offset = 0;
  return false;
}

// The shift grows with the offset, so the change is still smooth in it and has the same slope at 0.
bool DifferenceQuotients::sample_shifted(const Point& point, Index variable, double offset,
                                         bool is_pair) {
  if (!model_.structure().has_domain || !model_.includes_objective({selection_})) return false;
  const Bounds& bounds = model_.bounds();
  const double count = is_pair ? 2 : 1;
  const Vector step = count * offset * Vector::Unit(bounds.n(), variable);
  const Vector shift = model_.shift_into_domain(point, step) / count;

  const auto take = [&](double multiple, Sample& sample) {
    const Vector x = (point.x + multiple * shift).cwiseMax(bounds.lb).cwiseMin(bounds.ub);
    Vector values = point.values;
    model_.evaluate_values(x, values, selection_);
    return all_finite(values) && sample_from(x, values, variable, multiple * offset, sample);
  };
  return max_norm(shift) > 0 && take(1, near_) && (!is_pair || take(2, far_));
}

double DifferenceQuotients::room(const Point& point, Index variable, double side) const {
  const Bounds& bounds = model_.bounds();
  return side * ((side > 0 ? bounds.ub : bounds.lb)[variable] - point.x[variable]);
}

double DifferenceQuotients::roomier_side(const Point& point, Index variable, double step) const {
  return room(point, variable, 1) >= std::min(step, room(point, variable, -1)) ? 1 : -1;
}

FiniteDifferences::FiniteDifferences(NlpModel& model, const SmoothOptions& options,
                                     const Monitor& monitor)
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

FiniteDifferences::Stage FiniteDifferences::stage(const Point& point) const {
  if (!is_central_) return Stage::forward;
  // The errors were measured on the scale of each step, and hold within a thousand steps.
  const bool is_near =
      is_calibrated_ && bounds_.are_near(point.x, calibrated_x_) &&
      ((point.x - calibrated_x_).array().abs() <= 1e3 * calibrated_step_.array()).all();
  return is_near ? Stage::calibrated : Stage::central;
}

void FiniteDifferences::differentiate(Point& point) {
  for (Index j = 0; j < bounds_.n(); ++j) {
    prefetch_.before(j, bounds_.n(), [&](Index k, std::vector<Vector>& samples) {
      quotients_.list_samples(point, k, step(point, k), is_central_, samples);
    });
    if (bounds_.is_fixed(j)) {
      store(point, j, false);
    } else if (is_central_) {
      store(point, j, quotients_.central_and_keep(point, j, step(point, j)));
    } else {
      store(point, j, quotients_.forward(point, j, step(point, j)));
    }
  }
}

void FiniteDifferences::differentiate_one_sided(Point& point) {
  for (Index j = 0; j < bounds_.n(); ++j) {
    const double step = difference_step(point.x[j], bounds_.lengths(point.x)[j], noise_, false);
    store(point, j, !bounds_.is_fixed(j) && quotients_.forward(point, j, step));
  }
}

void FiniteDifferences::refine(Point& point, const Vector& weights, double goal) {
  if (is_central_) {
    calibrate(point, weights, goal);
  } else {
    is_central_ = true;
    differentiate(point);
  }
}

double FiniteDifferences::relative_step(const Point& point) const {
  if (!are_needed()) return 0;
  double shortest = 1;
  for (Index j = 0; j < bounds_.n(); ++j) {
    if (!bounds_.is_fixed(j))
      shortest = std::min(shortest, step(point, j) / bounds_.lengths(point.x)[j]);
  }
  return shortest;
}

void FiniteDifferences::add_error(const Point& point, const Vector& weights, Vector& error) const {
  if (!are_needed()) return;
  if (stage(point) == Stage::calibrated) {
    error += calibrated_error_;
    return;
  }
  double noise = 0;
  for (const Index row : rows_) noise += weights[row] * point.noise[row];
  error += noise * amplification_;
}

double FiniteDifferences::step(const Point& point, Index variable) const {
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

void FiniteDifferences::calibrate(Point& point, const Vector& weights, double goal) {
  Vector differenced_weights = Vector::Zero(weights.size());
  for (const Index row : rows_) differenced_weights[row] = weights[row];

  // A bound next to 0 often guards a logarithm, whose slope only a step below x can find.
  const auto first_step = [&](Index j) {
    const double usual = step(point, j);
    const double x = point.x[j];
    const bool is_guarded =
        std::min(x - bounds_.lb[j], bounds_.ub[j] - x) < usual && usual > std::abs(x);
    return is_guarded ? shrink_to_magnitude(usual, x, bounds_.typical_length[j]) : usual;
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

void FiniteDifferences::store(Point& point, Index variable, bool is_finite) {
  for (const Index row : rows_)
    point.derivatives(row, variable) = is_finite ? quotients_.slopes()[row] : not_a_number;
  amplification_[variable] = is_finite ? quotients_.amplification() : 0;
}

}  // namespace talweg::detail
