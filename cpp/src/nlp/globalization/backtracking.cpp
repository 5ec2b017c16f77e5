#include "nlp/globalization/backtracking.hpp"

#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr int max_trials = 40;
// Bounds the first trial, relative to max(1, ‖x‖∞). The bound grows tenfold whenever a step that it
// cut gains more than half of αΘ′(0), and otherwise returns to this.
constexpr double max_step_length = 10;
// The factor on α after a trial where the merit is undefined, which gives nothing to interpolate.
constexpr double undefined_contraction = 0.3;

}  // namespace

Backtracking::Backtracking(Termination& termination, Merit& merit, const Rule& rule)
    : termination_(termination),
      bounds_(termination.bounds()),
      merit_(merit),
      rule_(rule),
      max_length_(max_step_length) {}

std::optional<AcceptedStep> Backtracking::run(const Point& point, const Step& step, Point& next) {
  if (!begin(point, step)) return std::nullopt;
  if (const auto accepted = attempt(next)) return accepted;
  return backtrack(next);
}

bool Backtracking::begin(const Point& point, const Step& step) {
  point_ = &point;
  step_ = &step;
  correction_ = nullptr;
  trials_ = 0;
  alpha_ = std::min(1.0, max_length_ * std::max(1.0, max_norm(point.x)) / max_norm(step.direction));
  noise_ = merit_.noise(point, step);
  const double slope = merit_.slope(point, step);
  slope_ = std::min(slope, 0.0);
  return slope <= noise_;
}

std::optional<AcceptedStep> Backtracking::attempt(Point& next) {
  assert(point_ != nullptr && "begin() comes first");
  next.x = alpha_ * step_->direction;
  if (correction_ != nullptr) next.x += alpha_ * alpha_ * *correction_;
  bounds_.move(point_->x, next.x, next.x);
  const bool has_moved = next.x != point_->x;
  trials_ = has_moved ? trials_ + 1 : max_trials;
  change_ = has_moved ? merit_change(next) : not_a_number;
  return accept(change_, next);
}

std::optional<AcceptedStep> Backtracking::attempt_corrected(const Vector& e, Point& next) {
  assert(point_ != nullptr && "begin() comes first");
  bounds_.move(point_->x, step_->direction + e, next.x);
  return next.x == point_->x ? std::nullopt : accept(merit_change(next), next);
}

std::optional<AcceptedStep> Backtracking::follow_arc(const Vector& e, double expected,
                                                     Point& next) {
  correction_ = &e;
  change_ = expected;
  const auto accepted = meets_armijo(expected) ? attempt(next) : std::nullopt;
  return accepted ? accepted : backtrack(next);
}

std::optional<AcceptedStep> Backtracking::backtrack(Point& next) {
  while (trials_ < max_trials) {
    if (std::isnan(change_)) {
      alpha_ *= undefined_contraction;
    } else if (meets_armijo(change_)) {
      // A derivative failed. It is often infinite just on a bound, so back off a little at first.
      alpha_ *= 0.9 - 0.4 * std::min(trials_ - 1, 2);
    } else if (-alpha_ * slope_ < 0.1 * noise_ && trials_ > 2) {
      break;  // the decrease of a shorter step would be lost in the noise
    } else {
      alpha_ = std::min(interpolated_step(change_, alpha_, slope_), rule_.max_contraction * alpha_);
    }
    if (const auto accepted = attempt(next)) return accepted;
  }
  return std::nullopt;
}

bool Backtracking::has_refused_full_step() const {
  return is_full_step() && !std::isnan(change_) && !meets_armijo(change_);
}

double Backtracking::merit_change(Point& next) {
  const bool is_defined = termination_.evaluate(next) && !exceeds_violation_cap(next) &&
                          (!merit_.reads_derivatives() || termination_.differentiate(next));
  return is_defined ? merit_.change(*point_, next) : not_a_number;
}

bool Backtracking::exceeds_violation_cap(const Point& next) const {
  if (!rule_.violation_cap) return false;
  const auto [per_change, per_gap] = *rule_.violation_cap;
  for (Index i = 0; i < bounds_.m(); ++i) {
    const double violation = bounds_.violation(i, next.c()[i]);
    if (violation == 0) continue;
    const double change = point_->scaled_1_norm(1 + i);
    const double gap = std::min(std::abs(point_->c()[i] - bounds_.lower[i]),
                                std::abs(point_->c()[i] - bounds_.upper[i]));
    if (change + gap > 0 && violation > per_change * change + per_gap * gap) return true;
  }
  return false;
}

bool Backtracking::meets_armijo(double change) const {
  return is_sufficient_decrease(change, alpha_, slope_, noise_, rule_.armijo_fraction);
}

std::optional<AcceptedStep> Backtracking::accept(double change, Point& next) {
  if (!meets_armijo(change)) return std::nullopt;
  if (!merit_.reads_derivatives() && !termination_.differentiate(next)) return std::nullopt;
  const bool was_cut_needlessly = trials_ == 1 && alpha_ < 1 && change < 0.5 * alpha_ * slope_;
  max_length_ = was_cut_needlessly ? 10 * max_length_ : max_step_length;
  merit_.observe_step_size(alpha_);
  return AcceptedStep{.alpha = alpha_, .decrease = -change, .noise = noise_};
}

std::optional<AcceptedStep> UnitStep::run(const Point& point, const Step& step, Point& next) {
  termination_.bounds().move(point.x, step.direction, next.x);
  if (next.x == point.x || !termination_.evaluate(next) || !termination_.differentiate(next))
    return std::nullopt;
  // Without a merit function, any step beyond rounding counts as progress.
  return AcceptedStep{.decrease = point.relative_length(step.direction), .noise = 100 * epsilon};
}

}  // namespace talweg::detail
