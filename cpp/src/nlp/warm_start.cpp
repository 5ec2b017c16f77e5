#include "nlp/warm_start.hpp"

#include "support/validation.hpp"

namespace talweg::detail {

NlpWarmStart NlpWarmStart::of(const Result& result) {
  require_finite(result.x, "warm_start.x");
  const auto require_length = [&](const Vector& part, std::string_view name) {
    if (part.size() == result.x.size()) return;
    reject("warm_start.", name, " must have ", result.x.size(), " entries, as its x has, got ",
           part.size());
  };
  require_length(result.bound_multipliers, "bound_multipliers");
  if (result.scales) require_length(result.scales->x_scale, "scales.x_scale");
  return {result.x, result.multipliers, result.bound_multipliers, result.scales};
}

void NlpWarmStart::require_variables(Index n) const {
  if (x.size() != n) reject("warm_start has ", x.size(), " variables, but x0 has ", n);
}

void NlpWarmStart::require_rows(Index m) const {
  if (multipliers.size() == m) return;
  reject("warm_start has ", multipliers.size(), " constraints, but the problem has ", m,
         "; to use its x alone, pass that as x0");
}

Start NlpWarmStart::start_within(const Bounds& bounds, Vector scales) const {
  if (scales.size() == 0 && found_scales)
    scales = scales_from_lengths(bounds, x, found_scales->x_scale);
  Start start = Start::at(x, std::move(scales));

  Vector& y = start.multipliers;
  y.resize(bounds.m() + bounds.n());
  y << multipliers, bound_multipliers;
  if (start.scales.size() > 0) y.tail(bounds.n()).array() *= start.scales.array();
  // A multiplier may be unknown, or point to a limit that is gone.
  const auto clean = [](auto part, const Vector& lower, const Vector& upper) {
    const auto limits = (part.array() > 0).select(upper, lower);
    part = (part.array().isFinite() && limits.array().isFinite()).select(part, 0.0);
  };
  clean(y.head(bounds.m()), bounds.lower, bounds.upper);
  clean(y.tail(bounds.n()), bounds.lb, bounds.ub);

  if (found_scales && std::isnormal(found_scales->objective_scale))
    start.objective_scale = std::abs(found_scales->objective_scale);
  return start;
}

}  // namespace talweg::detail
