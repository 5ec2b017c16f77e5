#include "nonsmooth/box_rule.hpp"

#include <algorithm>
#include <talweg/lp.hpp>

namespace talweg::detail {

namespace {

/// The variables are the step and the model's value there.
Lp model_program(const Bundle& bundle, const Vector& low, const Vector& high) {
  const Index n = low.size();
  const Index size = bundle.size();
  Lp lp{.c = Vector::Unit(n + 1, n),
        .A = RowMatrix(size, n + 1),
        .lower = {},
        .upper = bundle.offsets(),
        .lb = Vector(n + 1),
        .ub = Vector(n + 1)};
  lp.A.dense << bundle.slopes().transpose(), -Vector::Ones(size);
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

double least_of_model(const Bundle& bundle, Monitor& monitor) {
  const Result least = solve_lp(model_program(bundle, bundle.lowest_step(), bundle.highest_step()),
                                dual_simplex_options(monitor));
  return least.success() ? bundle.centre().f() + least.fun : -infinity;
}

std::optional<Candidate> BoxRule::propose(Bundle& bundle) {
  const Index n = bundle.slopes().rows();
  const Index size = bundle.size();
  const Vector low = bundle.lowest_step();
  const Vector high = bundle.highest_step();
  const auto reach = [&](double room) {
    return is_trust_region_ || room == infinity ? std::min(room, radius_) : room;
  };
  const Lp lp = model_program(bundle, -(-low).unaryExpr(reach), high.unaryExpr(reach));
  last_.multipliers = bundle.weights;
  last_ = solve_lp(lp, dual_simplex_options(monitor_), last_.x.size() > 0 ? &last_ : nullptr);
  // Any weights give a true aggregate, so a solve that stalled near the end will do.
  const Vector weights = last_.multipliers.cwiseMax(0.0);
  const double total = weights.tail(size - bundle.first_cut()).sum();
  if (!(total > 0.5)) return std::nullopt;
  bundle.weights = weights / total;

  const Vector sum = bundle.slopes() * bundle.weights;
  const Vector step = last_.x.head(n);
  const Mask is_held = (sum.array() > 0).select(low, high).array() == step.array();
  Candidate candidate{.step = step,
                      .aggregate = is_held.select(0.0, sum),
                      .bound_multipliers = is_held.select(-sum, 0.0)};
  candidate.error = bundle.weights.dot(lp.upper) + candidate.bound_multipliers.dot(step);
  candidate.decrease = candidate.error - candidate.aggregate.dot(step);
  return candidate;
}

void BoxRule::learn(const Candidate& candidate, const Outcome& outcome) {
  if (outcome.is_serious) last_.x.head(candidate.step.size()).setZero();
  const double length = max_norm(candidate.step);
  if (outcome.gain > 0.3 && length >= radius_) radius_ *= 2;
  if (outcome.gain < 0 && is_trust_region_) radius_ = length / std::clamp(-outcome.gain, 1.1, 4.0);
}

}  // namespace talweg::detail
