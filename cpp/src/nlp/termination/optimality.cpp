#include "nlp/termination/optimality.hpp"

#include <cmath>
#include <talweg/options.hpp>

#include "nlp/derivatives/noise.hpp"

namespace talweg::detail {
namespace {

/// excess/allowed, with 0/0 = 0.
double ratio(double excess, double allowed) { return excess <= 0 ? 0 : excess / allowed; }

/// How far a row is inside the bound to which its multiplier points.
double slack(const Bounds& bounds, const Point& point, Index row, double multiplier) {
  if (bounds.is_equality(row)) return 0;
  const double value = point.c()[row];
  return multiplier > 0 ? bounds.upper[row] - value : value - bounds.lower[row];
}

void add_product(double product, Assessment& found) {
  if (!(product > 0)) return;
  found.kkt.complementarity = std::max(found.kkt.complementarity, product);
  found.gap += product;
}

/// Sets the residual to ∇f + Jᵀλ.
void sum_rows(const Bounds& bounds, const Point& point, Assessment& found) {
  found.residual = point.gradient();
  found.terms = found.residual.cwiseAbs();
  for (Index i = 0; i < bounds.m(); ++i) {
    const double multiplier = found.multipliers[i];
    if (multiplier == 0) continue;
    point.with_gradient(1 + i, [&](const auto& row) {
      found.residual += multiplier * row;
      found.terms += std::abs(multiplier) * row.cwiseAbs();
    });
    const double room = slack(bounds, point, i, multiplier) - noise_margin * point.row_noise()[i];
    add_product(std::abs(multiplier) * room, found);
  }
}

/// zⱼ = −(∇f + Jᵀλ)ⱼ if that pushes xⱼ against a bound within ℓⱼ, and |zⱼ|·slack ≤ `max_product`.
/// Otherwise zⱼ = 0, and also where the bound is not reached and |zⱼ|·ℓⱼ is below that too.
void choose_bound_multipliers(const Bounds& bounds, const Point& point, const Criteria& criteria,
                              double max_product, Assessment& found) {
  Vector& z = found.bound_multipliers;
  z.setZero(bounds.n());
  const Vector fixed_terms = point.fixed_row_terms(bounds, found.multipliers);
  for (Index j = 0, fixed = 0; j < bounds.n(); ++j) {
    if (bounds.is_fixed(j)) {
      found.residual[j] = 0;
      z[j] = -point.fixed_columns(0, fixed++) - fixed_terms[j];
      continue;
    }
    double& residual = found.residual[j];
    const double room = residual > 0 ? point.x[j] - bounds.lb[j] : bounds.ub[j] - point.x[j];
    const double product = std::abs(residual) * (room - rounding * std::abs(point.x[j]));
    const double length = criteria.lengths[j];
    if (product > max_product || (product > 0 && std::abs(residual) * length <= max_product) ||
        room >= length)
      continue;
    add_product(product, found);
    z[j] = -std::exchange(residual, 0);
  }
}

double stationarity(const Criteria& criteria, double slope, const Assessment& found) {
  double worst = 0;
  for (Index j = 0; j < found.residual.size(); ++j) {
    const double length = criteria.lengths[j];
    const double error = criteria.gradient_error(j) + rounding * found.terms[j];
    const double excess = (std::abs(found.residual[j]) - error) * length;
    // The cap keeps huge multipliers from excusing a residual.
    const double scale = std::min(found.terms[j] * length, slope) + criteria.objective_scale;
    if (excess > worst * scale) worst = excess / scale;
  }
  return worst;
}

}  // namespace

double infeasibility(const Bounds& bounds, const Point& point, const Criteria& criteria,
                     Index row) {
  const double excess =
      bounds.violation(row, point.c()[row]) - noise_margin * point.row_noise()[row];
  return excess <= 0 ? 0 : excess / (constraint_fraction * criteria.row_scale(point, row));
}

void assess(const Bounds& bounds, const Point& point, const Vector& multipliers,
            const Criteria& criteria, Assessment& found) {
  const double tolerance = criteria.tolerance;
  found.kkt = {.feasibility = max_norm(bounds.violations(point.c())), .complementarity = 0};
  found.gap = found.feasibility = 0;
  for (Index i = 0; i < bounds.m(); ++i)
    found.feasibility = std::max(found.feasibility, infeasibility(bounds, point, criteria, i));

  // At a stationary point of f itself, multipliers could only cancel each other.
  const double slope = max_norm(point.gradient().cwiseProduct(criteria.lengths));
  const double gap_scale = constraint_fraction * criteria.objective_scale;
  found.multipliers = multipliers;
  if (slope <= tolerance * gap_scale) found.multipliers.setZero();

  const double hidden_gap = noise_margin * point.noise[0];
  sum_rows(bounds, point, found);
  if (bounds.has_variable_bounds) {
    choose_bound_multipliers(bounds, point, criteria, tolerance * gap_scale + hidden_gap, found);
  } else if (found.bound_multipliers.size() == 0) {
    found.bound_multipliers.setZero(bounds.n());
  }
  found.kkt.stationarity = max_norm(found.residual);
  found.complementarity = ratio(found.kkt.complementarity - hidden_gap, gap_scale);
  found.stationarity = stationarity(criteria, slope, found);

  found.is_feasible = found.feasibility <= tolerance;
  found.error =
      std::max({found.feasibility, found.complementarity, found.stationarity}) / tolerance;
  if (!all_finite(found.residual)) found.error = found.stationarity = infinity;
  found.is_nearly_feasible = found.is_feasible || found.feasibility <= loose_tolerance;
  found.is_nearly_converged = found.error <= std::max(1.0, loose_tolerance / tolerance);
}

bool KktCandidate::has_moderate_multipliers(double scale) const {
  const Vector violations = bounds.violations(point.c());
  const double penalty = found.multipliers.cwiseAbs().dot(violations + point.row_noise());
  const double change = scale + point.scaled_2_norm(0, lengths());
  const double terms = max_norm(found.terms.cwiseProduct(lengths()));
  return !(penalty > max_relative_noise * change || rounding * terms > default_tolerance * change);
}

}  // namespace talweg::detail
