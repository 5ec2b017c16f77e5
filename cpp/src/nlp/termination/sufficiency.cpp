#include "nlp/termination/sufficiency.hpp"

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/kkt/active_set_system.hpp"
#include "nlp/termination/active_face.hpp"

namespace talweg::detail {
namespace {

// The least curvature that the inertia can vouch for, over the largest. Without pivoting, rounding
// grows to ε over the regularization.
constexpr double clear_curvature = 4 * epsilon / ActiveSetSystem::usual_regularization;
constexpr double solve_accuracy = 1e-3;
// A push of the largest curvature moves x by about a length along any free direction.
constexpr double vertex_step = 1e-3;

/// Whether the Lagrangian rises on both sides, over the distance √τ, by a curvature of at least
/// √τ·φ. It does not at an inflection, nor along a variable that the tolerance may hide.
bool rises_along(Evaluator& evaluator, const KktCandidate& at, const Vector& direction) {
  const auto& [bounds, point, criteria, found] = at;
  const double distance = criteria.resolution();
  const double needed = 0.5 * distance * criteria.tolerance * criteria.objective_scale + at.noise();
  const Vector step = distance / max_norm(direction.cwiseQuotient(at.lengths())) * direction;
  Point trial;
  trial.x = point.x;
  trial.values = point.values;
  for (const double side : {1.0, -1.0}) {
    bounds.move(point.x, side * step, trial.x);
    if (!evaluator.evaluate(trial)) return false;
    const double rise = trial.f() - point.f() + found.multipliers.dot(trial.c() - point.c());
    if (!(rise - found.residual.dot(trial.x - point.x) > needed)) return false;
  }
  return true;
}

}  // namespace

bool is_strict_minimum(Evaluator& evaluator, NewtonSystem& newton_system, const KktCandidate& at) {
  const auto& [bounds, point, criteria, found] = at;
  const double negligible_gain = criteria.tolerance * criteria.objective_scale;
  if (at.noise() > negligible_gain || !at.has_moderate_multipliers(criteria.objective_scale))
    return false;

  AnyMatrix H;
  evaluator.model().lagrangian_hessian(point.x, 1, found.multipliers, H);
  ActiveSetSystem system(bounds, newton_system);
  system.set_matrices(point, H, at.lengths(), criteria.objective_scale);
  if (!system.factor(ActiveConstraints(at).as_mask(), -clear_curvature)) return false;

  const Vector no_change = Vector::Zero(bounds.m() + bounds.n());
  ActiveSetSystem::Solution solution;
  if (!system.solve(found.residual, no_change, solve_accuracy, solution)) return false;
  const double length = max_norm(solution.step.cwiseQuotient(at.lengths()));
  if (length >= criteria.resolution() || -0.5 * found.residual.dot(solution.step) > negligible_gain)
    return false;

  // A step of inverse iteration leans towards the flattest directions.
  const Vector push = random_direction(bounds.n()).cwiseQuotient(at.lengths());
  if (!system.solve(system.curvature() * push, no_change, solve_accuracy, solution)) return false;
  // At a vertex, only the regularization of the rows lets x move.
  const bool is_vertex = max_norm(solution.step.cwiseQuotient(at.lengths())) < vertex_step;
  return is_vertex || rises_along(evaluator, at, solution.step);
}

}  // namespace talweg::detail
