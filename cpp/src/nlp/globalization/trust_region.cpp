#include "nlp/globalization/trust_region.hpp"

#include "nlp/globalization/progress.hpp"

namespace talweg::detail {
namespace {

// Thresholds on ρ, the ratio of the actual to the predicted decrease.
constexpr double acceptable_ratio = 1e-4;
constexpr double poor_ratio = 0.25;
constexpr double good_ratio = 0.75;

constexpr int max_refusals = 60;
// How far towards a bound a variable goes, if f is undefined on it.
constexpr double backoff_fraction = 0.9;

class TrustRegion {
 public:
  TrustRegion(SmoothObjective& objective, QuadraticModel& model)
      : objective_(objective), bounds_(objective.bounds()), model_(model) {}

  /// The next search starts from the model's first radius.
  void restart() { is_fresh_ = true; }

  bool is_saddle(const Point& point) {
    bounds_.find_free(point.x, point.gradient(), free_);
    return model_.has_negative_curvature(free_);
  }

  /// Shrinks the radius until a step is acceptable. `next` is then evaluated and differentiated.
  std::optional<AcceptedStep> search(const Point& point, Point& next) {
    if (std::exchange(is_fresh_, false)) radius_ = model_.first_radius(point);
    const double noise = 2 * point.noise[0];
    for (int refusals = 0; refusals < max_refusals; ++refusals) {
      double predicted = propose(point, next);
      const double length = model_.norm(h_);
      if (next.x == point.x || !(predicted > 0)) break;

      bool is_defined = objective_.evaluate(next);
      if (!is_defined && back_off_from_bounds(point, next)) {
        predicted = model_.decrease(h_);
        is_defined = predicted > 0 && objective_.evaluate(next);
      }
      const double actual = is_defined ? point.f() - next.f() : -infinity;
      const double ratio = (actual + noise) / (predicted + noise);
      if (is_defined && ratio >= acceptable_ratio && objective_.differentiate(next)) {
        adapt_radius(ratio, length);
        return AcceptedStep{.decrease = actual, .noise = noise};
      }
      radius_ = 0.25 * length;
      // The decrease of a shorter step would be lost in the noise.
      if (predicted < 0.1 * noise && refusals > 1) break;
    }
    return std::nullopt;
  }

 private:
  /// After an accepted step.
  void adapt_radius(double ratio, double length) {
    const bool is_nearly_exact = std::abs(ratio - 1) < 1e-3;
    if (ratio < poor_ratio) radius_ = 0.5 * length;
    if (ratio > good_ratio) radius_ = std::max(radius_, (is_nearly_exact ? 10 : 2) * length);
  }

  /// Sets h and `next.x`, and returns the model's decrease.
  double propose(const Point& point, Point& next) {
    bounds_.find_free(point.x, point.gradient(), free_);
    model_.minimize(free_, radius_, h_);
    if (!bounds_.has_variable_bounds) {
      next.x = point.x + h_;
      return model_.decrease(h_);
    }

    while (bounds_.hold_blocked(point.x, h_, free_)) model_.minimize(free_, radius_, h_);
    return keep_within_bounds(point, next);
  }

  /// Projects h or cuts it short, whichever lowers the model more, and returns that decrease.
  double keep_within_bounds(const Point& point, Point& next) {
    const double max_step = bounds_.max_step(point.x, h_);
    bounds_.move(point.x, h_, next.x);
    projected_ = next.x - point.x;
    const double decrease = model_.decrease(projected_);
    h_ *= std::min(max_step, 1.0);
    if (max_step < 1 && model_.decrease(h_) > decrease) {
      // A little farther, so that rounding cannot leave it just short of the bound.
      bounds_.move(point.x, (1 + 4 * epsilon) * h_, next.x);
      return model_.decrease(h_);
    }
    h_ = projected_;
    return decrease;
  }

  /// A function is often undefined just on a bound, so the variables that reached one step back.
  /// Shrinking the whole step would stall the others. False if none has reached a bound.
  bool back_off_from_bounds(const Point& point, Point& next) {
    const auto x = next.x.array();
    const Mask has_landed =
        (x == bounds_.lb.array() || x == bounds_.ub.array()) && x != point.x.array();
    if (!has_landed.any()) return false;
    next.x = has_landed.select(point.x + backoff_fraction * h_, next.x);
    h_ = next.x - point.x;
    return true;
  }

  SmoothObjective& objective_;
  const Bounds& bounds_;
  QuadraticModel& model_;
  double radius_ = 0;
  bool is_fresh_ = true;
  Mask free_;
  Vector h_, projected_;
};

}  // namespace

double QuadraticModel::first_radius(const Point& point) const {
  return norm(point.scale) / std::sqrt(double(point.scale.size()));
}

Stop trust_region(SmoothObjective& objective, Point& point, QuadraticModel& model) {
  TrustRegion region(objective, model);
  Progress progress;
  Point next = point;
  double f_at_restart = infinity;

  while (true) {
    const Action action = objective.review(point);
    if (action == Action::redo) {
      region.restart();
      continue;
    }
    model.move_to(point);
    if (action == Action::finish) {
      // A saddle passes the termination test too, and a model with the Hessian can leave it.
      if (objective.error() > 1 || !region.is_saddle(point)) return Stop::finished;
      objective.monitor().before_step();
    }

    const auto accepted = progress.is_stuck() ? std::nullopt : region.search(point, next);
    if (!accepted) {
      if (action == Action::finish) return Stop::finished;
      if (!objective.refine_estimates(point)) {
        const bool has_gained = point.f() < f_at_restart - 100 * point.noise[0];
        if (!has_gained || !model.reset()) return Stop::no_progress;
        f_at_restart = point.f();
      }
      progress.restart();
      region.restart();
      continue;
    }
    model.update({point, next});
    progress.record(*accepted, objective.error());
    objective.advance(point, next);
  }
}

}  // namespace talweg::detail
