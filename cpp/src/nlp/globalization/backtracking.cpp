#include "nlp/globalization/backtracking.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

constexpr int max_trials = 40;
// Relative to the size of x. The limit grows while the steps that it cuts turn out well.
constexpr double longest_step = 10;
// What is kept of a step to a point that gives nothing to interpolate.
constexpr double retreat = 0.3;

}  // namespace

Backtracking::Backtracking(Termination& termination, Merit& merit, const Rule& rule)
    : termination_(termination),
      bounds_(termination.bounds()),
      merit_(merit),
      rule_(rule),
      longest_(longest_step) {}

std::optional<Advance> Backtracking::run(const Point& point, const Step& step, Point& next) {
  if (!aim(point, step)) return std::nullopt;
  if (const auto advance = attempt(next)) return advance;
  return shorten(next);
}

bool Backtracking::aim(const Point& point, const Step& step) {
  point_ = &point;
  step_ = &step;
  bend_ = nullptr;
  trials_ = 0;
  alpha_ = std::min(1.0, longest_ * std::max(1.0, max_norm(point.x)) / max_norm(step.direction));
  noise_ = merit_.noise(point, step);
  const double slope = merit_.slope(point, step);
  slope_ = std::min(slope, 0.0);
  return slope <= noise_;
}

std::optional<Advance> Backtracking::attempt(Point& next) {
  next.x = alpha_ * step_->direction;
  if (bend_ != nullptr) next.x += alpha_ * alpha_ * *bend_;
  bounds_.move(point_->x, next.x, next.x);
  const bool has_moved = next.x != point_->x;
  trials_ = has_moved ? trials_ + 1 : max_trials;
  change_ = has_moved ? measure(next) : not_a_number;
  return accept(change_, next);
}

std::optional<Advance> Backtracking::attempt_corrected(const Vector& e, Point& next) {
  bounds_.move(point_->x, step_->direction + e, next.x);
  return next.x == point_->x ? std::nullopt : accept(measure(next), next);
}

std::optional<Advance> Backtracking::bend(const Vector& e, double expected, Point& next) {
  bend_ = &e;
  change_ = expected;
  const auto advance = suffices(expected) ? attempt(next) : std::nullopt;
  return advance ? advance : shorten(next);
}

std::optional<Advance> Backtracking::shorten(Point& next) {
  while (trials_ < max_trials) {
    if (std::isnan(change_)) {
      alpha_ *= retreat;
    } else if (suffices(change_)) {
      // A derivative failed. It is often infinite just on a bound, so back off a little at first.
      alpha_ *= 0.9 - 0.4 * std::min(trials_ - 1, 2);
    } else if (-alpha_ * slope_ < 0.1 * noise_ && trials_ > 2) {
      break;  // shorter steps would change nothing that can be seen
    } else {
      alpha_ = std::min(shorter_step(change_, alpha_, slope_), rule_.max_kept * alpha_);
    }
    if (const auto advance = attempt(next)) return advance;
  }
  return std::nullopt;
}

bool Backtracking::has_refused_full_step() const {
  return is_full_step() && !std::isnan(change_) && !suffices(change_);
}

double Backtracking::measure(Point& next) {
  const bool is_defined = termination_.evaluate(next) && !strays(next) &&
                          (!merit_.reads_derivatives() || termination_.differentiate(next));
  return is_defined ? merit_.change(*point_, next) : not_a_number;
}

bool Backtracking::strays(const Point& next) const {
  if (!rule_.leash) return false;
  const auto [per_reach, per_gap] = *rule_.leash;
  for (Index i = 0; i < bounds_.m(); ++i) {
    const double violation = bounds_.violation(i, next.c()[i]);
    if (violation == 0) continue;
    const double reach = point_->scaled_1_norm(1 + i);
    const double gap = std::min(std::abs(point_->c()[i] - bounds_.lower[i]),
                                std::abs(point_->c()[i] - bounds_.upper[i]));
    if (reach + gap > 0 && violation > per_reach * reach + per_gap * gap) return true;
  }
  return false;
}

bool Backtracking::suffices(double change) const {
  return is_sufficient_decrease(change, alpha_, slope_, noise_, rule_.share_of_slope);
}

std::optional<Advance> Backtracking::accept(double change, Point& next) {
  if (!suffices(change)) return std::nullopt;
  if (!merit_.reads_derivatives() && !termination_.differentiate(next)) return std::nullopt;
  const bool wants_more = trials_ == 1 && alpha_ < 1 && change < 0.5 * alpha_ * slope_;
  longest_ = wants_more ? 10 * longest_ : longest_step;
  merit_.learn(alpha_);
  return Advance{.alpha = alpha_, .decrease = -change, .noise = noise_};
}

std::optional<Advance> UnitStep::run(const Point& point, const Step& step, Point& next) {
  termination_.bounds().move(point.x, step.direction, next.x);
  if (next.x == point.x || !termination_.evaluate(next) || !termination_.differentiate(next))
    return std::nullopt;
  // Without a merit function, any step beyond rounding counts as progress.
  return Advance{.decrease = point.relative_length(step.direction), .noise = 100 * epsilon};
}

}  // namespace talweg::detail
