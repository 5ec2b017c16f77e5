#include "nlp/termination/messages.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "support/text.hpp"

namespace talweg::detail {

std::string explain_challenge(const ChallengeResult& finding, const Kkt& kkt,
                              const std::string& function) {
  const std::string variable = text("x[", finding.variable, "]");
  const std::string figures = text("(stationarity ", number(kkt.stationarity, 2), ", violation ",
                                   number(kkt.feasibility, 2), ").");
  std::string message = "Solved: the optimality conditions hold " + figures;
  switch (finding.kind) {
    case ChallengeResult::Kind::plateau:
      return text("Stalled on a plateau: ", variable, " has no effect here, but has one ",
                  "elsewhere. Start nearer to the solution, or bound it.");
    case ChallengeResult::Kind::kink:
      return text("Stalled at a kink of ", function, ", where its slope in ", variable,
                  " jumps. Restate an abs or a max with extra variables and constraints, or use "
                  "minimize_nonsmooth if the problem is convex.");
    case ChallengeResult::Kind::minimum_on_kink:
      return text("Solved as far as a kink allows: the slope of ", function, " jumps in ", variable,
                  ", and nearby gradients prove that nothing near x gains more than ",
                  number(finding.gain, 2), " in the objective.");
    case ChallengeResult::Kind::noisy_minimum:
      message = text("Solved as far as noise allows: near x, nothing gains more than about ",
                     number(finding.gain, 2), " in the objective ", figures);
      break;
    default:
      break;
  }
  if (finding.variable >= 0)
    message += text(" But ", variable, " does not affect ", function,
                    " here; if it should, start it elsewhere.");
  if (finding.may_be_saddle) {
    message +=
        " But x may be a saddle point: too many constraints are active without a "
        "multiplier to try every way out.";
  }
  return message;
}

std::string explain_too_many_escapes(const Kkt& kkt) {
  return explain_stall(kkt,
                       "Better points keep turning up nearby, and the method does not reach them. "
                       "The functions may not be smooth, or a variable may be running away along "
                       "a valley; try another start, or bounds.");
}

std::string explain_divergence(const Vector& x, double f, bool is_unbounded) {
  Index largest = 0;
  x.cwiseAbs().maxCoeff(&largest);
  if (is_unbounded) {
    return text("The problem is unbounded: the objective fell to ", f, " with x[", largest, "] at ",
                x[largest], ". Look for a missing bound or a wrong sign.");
  }
  return text("Stalled: x[", largest, "] ran away to ", x[largest],
              " while the objective levelled off at ", f,
              ". Its least value may not be attained; bound that variable.");
}

std::string explain_infeasible(const NlpModel& model, const Criteria& criteria,
                               const Point& point) {
  std::vector<std::pair<double, Index>> violated;
  for (Index i = 0; i < point.c().size(); ++i) {
    if (infeasibility(model.bounds(), point, criteria, i) <= criteria.tolerance) continue;
    violated.emplace_back(model.bounds().violation(i, point.c()[i]), i);
  }
  std::ranges::stable_sort(violated, std::greater{}, &std::pair<double, Index>::first);

  constexpr std::size_t max_rows_named = 5;
  std::string list;
  for (std::size_t k = 0; k < std::min(violated.size(), max_rows_named); ++k) {
    const auto [violation, row] = violated[k];
    list += text(k == 0 ? "" : ", ", model.value_name(1 + row), " by ", violation);
  }
  if (violated.size() > max_rows_named)
    list += text(" and ", violated.size() - max_rows_named, " more");
  return text(
      "No feasible point was found: x is a local minimum of the violation. Still violated: ", list,
      ". Relax what conflicts, or try another start.");
}

std::string explain_wrong_derivative(const std::string& name, double given, double measured) {
  int digits = 3;
  while (digits < 12 && number(given, digits - 1) == number(measured, digits - 1)) ++digits;
  return text("Stalled: ", name, " is ", number(given, digits), ", differences give ",
              number(measured, digits),
              ". Correct that derivative or leave it out; if it is right, the function is not "
              "smooth here.");
}

std::string explain_stall(const Kkt& kkt, const std::string& advice) {
  return text("Stalled short of the optimality conditions (stationarity ",
              number(kkt.stationarity, 2), ", violation ", number(kkt.feasibility, 2), "). ",
              advice);
}

std::string_view guess_cause_of_stall(bool is_feasible, const Point& last,
                                      const Vector& multipliers) {
  if (!is_feasible)
    return "Try a start nearer to the feasible set, or variables of more even scale.";
  // Multiplier terms this many times the gradient point to dependent constraints.
  constexpr double huge_multipliers = 1e6;
  if (max_norm(multipliers.cwiseProduct(last.row_norms())) >
      huge_multipliers * last.gradient_norms[0]) {
    return "The multipliers grow without limit, so the active constraints are degenerate: x may "
           "be a minimum at which no multipliers exist.";
  }
  return "The functions may be noisy, not smooth or not defined nearby, or `tolerance` may be too "
         "tight.";
}

std::string explain_bad_start(const NlpModel& model, const Point& point) {
  const auto message = [](const std::string& what, double value) {
    return text("Cannot start: ", what, " is ", value,
                " at x0. Start where the functions and their derivatives are finite.");
  };
  for (Index i = 0; i < point.values.size(); ++i) {
    if (!std::isfinite(point.values[i])) return message(model.value_name(i), point.values[i]);
  }
  if (model.structure().has_domain && model.includes_objective({Selection::without_derivatives})) {
    return "Cannot start: the constraints leave no room at x0 for differences of the objective. "
           "Give its gradient, or start well inside them.";
  }
  Index column = 0;
  for (Index i = 0; i < point.values.size(); ++i) {
    if (std::isfinite(point.noise[i])) continue;
    const Vector gradient = point.with_gradient(i, [](const auto& g) { return Vector(g); });
    gradient.array().isFinite().select(gradient.cwiseAbs(), infinity).maxCoeff(&column);
    return message(model.derivative_name(i, column), gradient[column]);
  }
  return message("a derivative", infinity);
}

}  // namespace talweg::detail
