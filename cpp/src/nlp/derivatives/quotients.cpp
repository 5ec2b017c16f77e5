#include "nlp/derivatives/quotients.hpp"

#include <cmath>
#include <utility>

namespace talweg::detail {
namespace {

constexpr double level_ratio = 10;
constexpr int max_levels_down = 12;

}  // namespace

FiniteDifferences::FiniteDifferences(NlpModel& model, Selection selection)
    : model_(model), selection_(selection) {}

bool FiniteDifferences::forward(const Point& point, Index variable, double step) {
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

bool FiniteDifferences::central(const Point& point, Index variable, double step) {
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

  // The slope at 0 of the parabola through the offsets 0, a and b.
  const double a = near_.offset;
  const double b = far_.offset;
  const double near_weight = b / (a * (b - a));
  const double far_weight = -a / (b * (b - a));
  slopes_ = near_weight * near_.change + far_weight * far_.change;
  curvatures_ = 2 * (far_.change / b - near_.change / a) / (b - a);
  amplification_ =
      std::abs(near_weight) + std::abs(far_weight) + std::abs(near_weight + far_weight);
  return true;
}

void FiniteDifferences::list_samples(const Point& point, Index variable, double step,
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

FiniteDifferences::Calibration FiniteDifferences::calibrate(const Point& point, Index variable,
                                                            double step, const Vector& weights,
                                                            double goal) {
  const double longest = 2 * point.scale[variable] / level_ratio;
  const auto at = [&](double length) { return level(point, variable, length, weights); };
  const auto error = [&](const Level& fine, const Level& coarse) {
    if (!fine.is_finite || fine.is_flat) return infinity;
    if (!coarse.is_finite) return infinity;
    return std::max(fine.noise, weights.dot((fine.slopes - coarse.slopes).cwiseAbs()));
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

void FiniteDifferences::list_calibration_samples(const Point& point, Index variable, double step,
                                                 std::vector<Vector>& samples) const {
  list_samples(point, variable, step, true, samples);
  if (level_ratio * step < point.scale[variable])
    list_samples(point, variable, level_ratio * step, true, samples);
}

FiniteDifferences::Level FiniteDifferences::level(const Point& point, Index variable, double step,
                                                  const Vector& weights) {
  far_.change.setZero(weights.size());
  if (!central(point, variable, step)) {
    return {.step = step,
            .slopes = Vector::Constant(weights.size(), not_a_number),
            .curvatures = Vector::Zero(weights.size()),
            .noise = infinity,
            .is_flat = false,
            .is_finite = false};
  }
  return {.step = step,
          .slopes = slopes_,
          .curvatures = curvatures_,
          .noise = amplification_ * weights.dot(point.noise),
          .is_flat = weights.dot(near_.change.cwiseAbs() + far_.change.cwiseAbs()) == 0,
          .is_finite = true};
}

FiniteDifferences::Stencil FiniteDifferences::central_stencil(const Point& point, Index variable,
                                                              double step) const {
  const double side = roomier_side(point, variable, 2 * step);
  const bool is_centred = std::min(room(point, variable, 1), room(point, variable, -1)) >= step;
  if (!is_centred) step = std::min(step, 0.5 * room(point, variable, side));
  return {.offset = side * step, .is_centred = is_centred};
}

void FiniteDifferences::move(Vector& x, Index variable, double offset) const {
  const Bounds& bounds = model_.bounds();
  x[variable] = std::clamp(x[variable] + offset, bounds.lb[variable], bounds.ub[variable]);
}

bool FiniteDifferences::sample(const Point& point, Index variable, double offset, Sample& sample) {
  return sample_from(point.x, point.values, variable, offset, sample);
}

// Between the edge of the domain and a close bound, a shifted sample is more accurate than one that
// the bound cuts short.
bool FiniteDifferences::sample_back(const Point& point, Index variable, double offset) {
  const bool is_cut = room(point, variable, std::copysign(1.0, offset)) < 2 * std::abs(offset);
  return !(is_cut && model_.structure().has_domain) && sample(point, variable, offset, near_);
}

bool FiniteDifferences::sample_from(const Vector& x, const Vector& values, Index variable,
                                    double offset, Sample& sample) {
  x_ = x;
  move(x_, variable, offset);
  sample.offset = x_[variable] - x[variable];  // the step that rounding left
  sample.change = values;
  if (sample.offset != 0) model_.evaluate_values(x_, sample.change, selection_);
  sample.change -= values;
  if (sample.offset != 0 && all_finite(sample.change)) return true;
  sample.change.setZero();
  return false;
}

// The shift grows with the offset, so the change is still smooth in it and has the same slope at 0.
bool FiniteDifferences::sample_shifted(const Point& point, Index variable, double offset,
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

double FiniteDifferences::room(const Point& point, Index variable, double side) const {
  const Bounds& bounds = model_.bounds();
  return side * ((side > 0 ? bounds.ub : bounds.lb)[variable] - point.x[variable]);
}

double FiniteDifferences::roomier_side(const Point& point, Index variable, double step) const {
  return room(point, variable, 1) >= std::min(step, room(point, variable, -1)) ? 1 : -1;
}

}  // namespace talweg::detail
