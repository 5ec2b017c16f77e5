#include "nlp/sensitivity.hpp"

#include "nlp/solution_system.hpp"
#include "nlp/termination/active_face.hpp"
#include "nlp/termination/messages.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

/// A multiplier below √τ·φ may be one that only tends to 0, as in an interior-point method.
std::string warn_of_weak_constraints(const NlpModel& model, const KktCandidate& at,
                                     const Mask& is_settled) {
  auto weak = ActiveConstraints(at, at.criteria.resolution()).weakly_active();
  std::erase_if(weak, [&](const auto& each) { return is_settled[each.index]; });
  if (weak.empty()) return {};
  const Index m = at.bounds.m();
  const Index first = weak.front().index;
  return text(
      first < m ? model.value_name(1 + first) : "the bound on " + model.names().variable(first - m),
      weak.size() > 1 ? text(", like ", weak.size() - 1, " more,") : "",
      " is weakly active: it is at its limit with a multiplier near 0. The solution may "
      "have a kink there, so that the sensitivity holds in some directions only");
}

Sensitivity differentiate(ParametricModel& model, MeasuredSolution& solution,
                          NewtonSystem& newton_system) {
  const Index n = model.bounds().n();
  OptimalityConditions conditions(&model, solution.evaluator, solution.at, solution.is_active);
  SolutionSystem system(solution, conditions, newton_system);
  std::string warning =
      warn_of_weak_constraints(model, solution.at, solution.is_pinned || system.is_strong());
  if (warning.empty() && system.relative_error() > max_relative_noise)
    warning = "the sensitivity may be inaccurate: the curvature is small beside its errors";

  Matrix dx_dp(n, model.parameters().size());
  for (Index k = 0; k < dx_dp.cols(); ++k) {
    const auto [change, error, is_doubtful] = conditions.derivative(n + k);
    if (!(error < infinity))
      throw IrregularSolution(
          text("the functions are not finite on either side of parameters[", k, "]"));
    if (warning.empty() && is_doubtful) {
      warning = text("the sensitivity to parameters[", k, "] is in doubt: the functions have ",
                     "noise, a kink or a jump in it");
    }
    dx_dp.col(k) = system.undo(change).cwiseProduct(solution.scales);
  }
  return {.dx_dp = std::move(dx_dp), .warning = std::move(warning)};
}

Matrix invert_hessian(MeasuredSolution& solution, NewtonSystem& newton_system,
                      std::string& message) {
  const Index n = solution.model.bounds().n();
  OptimalityConditions conditions(nullptr, solution.evaluator, solution.at, solution.is_active);
  SolutionSystem system(solution, conditions, newton_system);
  Matrix inverse(n, n);
  for (Index j = 0; j < n; ++j)
    inverse.col(j) = -system.undo(Vector::Unit(n + solution.model.bounds().m(), j));
  if (system.relative_error() > max_relative_noise)
    message += " The covariance may be inaccurate: the curvature is small beside its errors.";
  // A variable that equalities fix has a variance of 0, which rounding must not make negative.
  inverse.diagonal() = inverse.diagonal().cwiseMax(0.0);
  const auto scales = solution.scales.asDiagonal();
  return scales * (0.5 * (inverse + inverse.transpose())) * scales;
}

}  // namespace

Sensitivity differentiate_solution(ParametricModel& model, const Result& solution,
                                   const MinimizeOptions& options, Monitor& monitor,
                                   NewtonSystem& newton_system) {
  try {
    MeasuredSolution measured(model, solution, options, monitor);
    return differentiate(model, measured, newton_system);
  } catch (const IrregularSolution& cause) {
    throw std::runtime_error(text("the solution has no sensitivity: ", cause.what()));
  }
}

void add_covariance(NlpModel& model, const MinimizeOptions& options, Monitor& monitor,
                    NewtonSystem& newton_system, Result& solution) {
  try {
    if (solution.message.starts_with(solved_on_kink))
      throw IrregularSolution("the objective has no Hessian at a kink");
    const CheckpointScope scope = monitor.checkpoint_scope();
    MeasuredSolution measured(model, solution, options, monitor);
    solution.covariance = invert_hessian(measured, newton_system, solution.message);
  } catch (const IrregularSolution& cause) {
    solution.message += text(" But x has no covariance: ", cause.what(), ".");
  } catch (const Interruption&) {
    solution.message += " But a limit was reached before the covariance was measured.";
  }
}

}  // namespace talweg::detail
