#include "nonsmooth/stabilization.hpp"

#include <algorithm>
#include <cmath>
#include <talweg/lp.hpp>

namespace talweg::detail {
namespace {

// The largest factor by which one step changes t.
constexpr double max_change = 10;

/// Quadratic interpolation along the step: with slope −δ at the centre and the actual decrease at
/// its end, the minimum is at 1/(2(1 − ratio)) of it.
double interpolated_factor(const StepOutcome& outcome) {
  return std::clamp(0.5 / std::max(1 - outcome.decrease_ratio, 1e-3), 1 / max_change, max_change);
}

/// minimize r over (d, r)   subject to   gᵢᵀd − r ≤ eᵢ,   low ≤ d ≤ high. The rows before the first
/// cut have no r.
Lp master_lp(const Bundle& bundle, const Vector& low, const Vector& high) {
  const Index n = low.size();
  const Index size = bundle.size();
  Lp lp{.c = Vector::Unit(n + 1, n),
        .A = RowMatrix(size, n + 1),
        .lower = {},
        .upper = bundle.linearization_errors(),
        .lb = Vector(n + 1),
        .ub = Vector(n + 1)};
  lp.A.dense << bundle.subgradients().transpose(), -Vector::Ones(size);
  lp.A.dense.col(n).head(bundle.first_cut()).setZero();
  lp.lb << low, -infinity;
  lp.ub << high, infinity;
  return lp;
}

QpOptions dual_simplex_options(Monitor& monitor) {
  QpOptions options;
  options.method = QpMethod::dual_simplex;
  options.poll = [&monitor] { monitor.check_time(); };
  return options;
}

}  // namespace

Candidate candidate_at(const Vector& step, const MasterShape& shape, const Bundle& bundle) {
  const Vector sum = bundle.aggregate(bundle.weights);
  const Vector gradient = shape.is_proximal() ? Vector(sum + step.cwiseQuotient(shape.steps)) : sum;
  const Mask is_blocked =
      (gradient.array() > 0).select(bundle.step_lb(), bundle.step_ub()).array() == step.array();
  Candidate candidate{
      .step = step, .aggregate = {}, .bound_multipliers = is_blocked.select(-gradient, 0.0)};
  candidate.aggregate = sum + candidate.bound_multipliers;
  candidate.aggregate_error =
      bundle.weights.dot(bundle.linearization_errors()) + candidate.bound_multipliers.dot(step);
  candidate.predicted_decrease = candidate.aggregate_error - candidate.aggregate.dot(step);
  return candidate;
}

// ---- Proximal

std::optional<MasterShape> ProximalStabilization::shape(const Bundle& bundle) const {
  std::optional<Vector> steps = master_.steps(t_);
  if (!steps) return std::nullopt;
  return MasterShape{bundle.step_lb(), bundle.step_ub(), std::move(*steps)};
}

void ProximalStabilization::update(const Candidate& candidate, const StepOutcome& outcome) {
  if (is_constant_) return;
  double factor = 1;
  if (outcome.is_serious) {
    streak_ = std::max(streak_ + 1, 1);
    if (outcome.decrease_ratio >= 0.5 && (streak_ > 1 || outcome.decrease_ratio > 0.9)) {
      factor = interpolated_factor(outcome);
    } else if (streak_ > 4) {
      factor = 2;
    }
    const double reversal = std::min(1 + outcome.inverse_curvature / t_, max_change);
    t_ *= std::max(factor, reversal);
  } else {
    streak_ = std::min(streak_ - 1, -1);
    if (streak_ < -4 && outcome.error_ratio > 10) factor = interpolated_factor(outcome);
    if (streak_ < -3 && outcome.error_ratio > 1) factor = std::min(factor, 0.5);
    // δ falls after a null step, unless t magnifies the master problem's rounding too much.
    if (candidate.predicted_decrease > null_decrease_) factor = std::min(factor, 0.3);
    t_ *= factor;
  }
  null_decrease_ = outcome.is_serious ? infinity : candidate.predicted_decrease;
  if (factor != 1) streak_ = outcome.is_serious ? 1 : -1;
}

// ---- Level and dual

// δ and ε both grow with t, δ piecewise linearly. So bracket the target, and bisect in log t.
std::optional<Candidate> LevelStabilization::solve_master(Bundle& bundle) {
  Candidate candidate = master_.solve(bundle, t_);
  if (!(target_ > 0)) {
    target_ = candidate.predicted_decrease;
    max_t_ = max_change * t_;
    return candidate;
  }

  double short_t = 0;
  double long_t = infinity;
  for (int i = 0; i < 30; ++i) {
    if (bundle.centre().values.size() == 1)
      lower_bound_ = std::max(lower_bound_, candidate.lower_bound(bundle));
    if (kind_ == Kind::level)
      target_ = std::min(target_, 0.5 * (bundle.centre().f() - lower_bound_));
    const double ratio = measure(candidate) / target_;
    if (!(target_ > 0 && std::abs(ratio - 1) > 0.02)) break;
    if (ratio < 1 && t_ >= max_t_) {
      // The target is out of reach, or only a very long step meets it.
      if (kind_ == Kind::dual || !(candidate.predicted_decrease > 0)) break;
      target_ = std::min(0.5 * target_, candidate.predicted_decrease);
      short_t = 0;
      continue;
    }
    (ratio < 1 ? short_t : long_t) = t_;
    const bool is_bracketed = short_t > 0 && long_t < infinity;
    t_ = is_bracketed ? std::sqrt(short_t * long_t)
                      : std::min(t_ * (ratio < 1 ? 3 : 1.0 / 3), max_t_);
    candidate = master_.solve(bundle, t_);
  }
  return candidate;
}

void LevelStabilization::update(const Candidate& candidate, const StepOutcome& outcome) {
  if (kind_ == Kind::dual) {
    // An ε far above the other part of δ = ε + t‖ŝ‖² is of no use.
    target_ = std::min(target_, 4 * t_ * candidate.aggregate.squaredNorm());
    if (outcome.is_serious)
      target_ = std::max(target_, outcome.decrease_ratio * candidate.predicted_decrease);
  } else if (outcome.is_serious && outcome.decrease_ratio > 0.5) {
    target_ *= 2;
  }
  if (outcome.is_serious)
    max_t_ = std::max(0.5 * max_t_, max_change * t_ * std::min(1.0, outcome.decrease_ratio));
  if (outcome.error_ratio > 30) max_t_ *= 0.5;
  t_ = std::min(t_, max_t_);
}

void LevelStabilization::scale_steps(double factor) {
  t_ *= factor;
  target_ = 0;
  lower_bound_ = -infinity;
}

// ---- Trust region and cutting planes

double model_minimum(const Bundle& bundle, Monitor& monitor) {
  const Result minimum = solve_lp(master_lp(bundle, bundle.step_lb(), bundle.step_ub()),
                                  dual_simplex_options(monitor));
  if (!minimum.success()) return -infinity;
  // The LP's value is only as good as its tolerance, but any weights give a true bound.
  Bundle weighted = bundle;
  weighted.weights = minimum.multipliers.cwiseMax(0.0);
  weighted.weights /= weighted.weights.tail(bundle.size() - bundle.first_cut()).sum();
  const Candidate aggregate{.step = {},
                            .aggregate = weighted.aggregate(weighted.weights),
                            .aggregate_error = weighted.weights.dot(bundle.linearization_errors()),
                            .bound_multipliers = {}};
  return aggregate.lower_bound(weighted, 1e-9);
}

MasterShape BoxStabilization::box(const Bundle& bundle) const {
  const auto side = [&](double room) {
    return is_trust_region_ || room == infinity ? std::min(room, radius_) : room;
  };
  return {-(-bundle.step_lb()).unaryExpr(side), bundle.step_ub().unaryExpr(side)};
}

std::optional<Candidate> BoxStabilization::solve_master(Bundle& bundle) {
  const Index size = bundle.size();
  const MasterShape shape = box(bundle);
  const Lp lp = master_lp(bundle, shape.low, shape.high);
  last_.multipliers = bundle.weights;
  last_ = solve_lp(lp, dual_simplex_options(monitor_), last_.x.size() > 0 ? &last_ : nullptr);
  // Any convex weights give a valid aggregate cut, so a solve that stalled near the end will do.
  const Vector weights = last_.multipliers.cwiseMax(0.0);
  const double total = weights.tail(size - bundle.first_cut()).sum();
  if (!(total > 0.5)) return std::nullopt;
  bundle.weights = weights / total;
  return candidate_at(last_.x.head(shape.low.size()), shape, bundle);
}

void BoxStabilization::update(const Candidate& candidate, const StepOutcome& outcome) {
  if (outcome.is_serious) last_.x.head(candidate.step.size()).setZero();
  const double length = max_norm(candidate.step);
  if (outcome.decrease_ratio > 0.3 && length >= radius_) radius_ *= 2;
  if (outcome.decrease_ratio < 0 && is_trust_region_)
    radius_ = length / std::clamp(-outcome.decrease_ratio, 1.1, 4.0);
}

}  // namespace talweg::detail
