#include "nlp/globalization/descent.hpp"

#include <algorithm>
#include <cmath>

#include "nlp/globalization/progress.hpp"
#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {
namespace {

/// f along the projection of x + td onto the bounds.
class ProjectedLine final : public Line {
 public:
  ProjectedLine(SmoothObjective& objective, const Point& point, const Vector& d, Point& trial)
      : objective_(objective), bounds_(objective.bounds()), point_(point), d_(d), trial_(trial) {}

  double value(double t) override {
    bounds_.move(point_.x, t * d_, trial_.x);
    is_differentiated_ = false;
    return objective_.evaluate(trial_) ? trial_.f() - point_.f() : not_a_number;
  }

  double slope() override {
    if (!is_differentiated_ && !objective_.differentiate(trial_)) return not_a_number;
    is_differentiated_ = true;
    if (!bounds_.has_variable_bounds) return trial_.gradient().dot(d_);
    const auto ahead = (d_.array() > 0).select(bounds_.ub, bounds_.lb);
    return trial_.gradient().dot((trial_.x.array() == ahead.array()).select(0.0, d_));
  }

  [[nodiscard]] double linear_value(double t, double first_slope) const override {
    return !bounds_.has_variable_bounds ? t * first_slope
                                        : point_.gradient().dot(trial_.x - point_.x);
  }

 private:
  SmoothObjective& objective_;
  const Bounds& bounds_;
  const Point& point_;
  const Vector& d_;
  Point& trial_;
  bool is_differentiated_ = false;
};

/// Chooses the first trial of each search.
class FirstStep {
 public:
  explicit FirstStep(const DescentOptions& options)
      : given_(options.step.value_or(0)), is_fixed_(options.rule.kind == LineSearch::none) {}

  double choose(const Point& point, const Vector& d, Scaling scaling, double slope) {
    length_ = max_norm(d);
    if (given_ > 0) return is_fixed_ ? given_ : std::exchange(given_, 0);
    if (is_fixed_ || scaling == Scaling::exact) return 1;
    if (scaling == Scaling::estimated) {
      // A step many times the last one and x itself is rarely good, and may overflow f.
      return length_ <= 10 * last_length_
                 ? 1
                 : std::min(1.0, 10 * std::max(last_length_, max_norm(point.scale)) / length_);
    }
    const double unit_step = 1 / point.relative_length(d);
    // Fletcher's initial step t = −2Δf/q′(0) assumes that f falls by as much as it did last time.
    return last_decrease_ > 0 ? std::min(-2 * last_decrease_ / slope, 10 * unit_step)
                              : unit_step * first_step_fraction(point, d, unit_step);
  }

  void observe(double t, double decrease) {
    last_decrease_ = decrease;
    last_length_ = t * length_;
  }

 private:
  double given_;
  bool is_fixed_;
  double last_decrease_ = 0;
  double length_ = 0;  // of d
  double last_length_ = 0;
};

}  // namespace

Stop descend(SmoothObjective& objective, Point& point, Direction& direction,
             DescentOptions options) {
  options.rule.has_cheap_slope = objective.has_cheap_gradient();
  const bool is_searched = options.rule.kind != LineSearch::none;
  Point next = point;
  Vector d;
  ProjectedLine path(objective, point, d, next);
  FirstStep first_step(options);
  // These methods lower the gradient in bursts, up to about n steps apart.
  Progress progress(std::min<Index>(10 + 2 * point.x.size(), 200));
  double error_at_restart = infinity;
  double f_at_restart = infinity;

  while (true) {
    const Action action = objective.review(point);
    if (action == Action::finish) return Stop::finished;
    if (action == Action::redo) continue;

    const Scaling scaling = direction.compute(point, d);
    const double slope = point.gradient().dot(d);
    const double noise = 2 * point.noise[0];
    // Without a search, Newton's method may climb to a saddle or a maximum.
    const bool is_usable = std::isfinite(slope) && (slope < 0 || (!is_searched && slope > 0));
    const bool is_lost_in_rounding = scaling != Scaling::none && point.x + d == point.x;
    std::optional<Trial> found;
    if (is_usable && !is_lost_in_rounding && !progress.is_stuck())
      found = search(path, options.rule, first_step.choose(point, d, scaling, slope), slope, noise);
    if (!found || next.x == point.x) {
      progress.restart();
      if (objective.refine_estimates(point)) continue;
      const bool has_gained =
          point.f() < f_at_restart - 100 * noise || objective.error() < 0.1 * error_at_restart;
      if (!has_gained || !direction.reset()) return Stop::no_progress;
      objective.monitor().note("restart");
      f_at_restart = point.f();
      error_at_restart = objective.error();
      continue;
    }

    direction.update({point, next});
    // Below the noise, the slopes tell the decrease better than the values do.
    first_step.observe(found->t, -found->value > noise ? -found->value : -0.5 * found->t * slope);
    progress.record({.decrease = std::abs(found->value), .noise = noise}, objective.error());
    objective.advance(point, next);
  }
}

}  // namespace talweg::detail
