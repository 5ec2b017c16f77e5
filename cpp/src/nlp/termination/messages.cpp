#include "nlp/termination/messages.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "support/text.hpp"

namespace talweg::detail {
namespace {

using Ranked = std::vector<std::pair<double, Index>>;

/// The names of the few with the largest figures.
std::string list_largest(Ranked entries, const std::function<std::string(Index)>& name) {
  constexpr std::size_t max_named = 5;
  std::ranges::stable_sort(entries, std::greater{}, &std::pair<double, Index>::first);
  std::string list;
  for (std::size_t k = 0; k < std::min(entries.size(), max_named); ++k)
    list += text(k == 0 ? "" : ", ", name(entries[k].second));
  if (entries.size() > max_named) list += text(" and ", entries.size() - max_named, " more");
  return list;
}

}  // namespace

std::string explain_challenge(const ChallengeResult& finding, const Kkt& kkt,
                              const std::string& function, const UserNames& names) {
  const std::string variable = finding.variable >= 0 ? names.variable(finding.variable) : "";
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
      return text(solved_on_kink, ": the slope of ", function, " jumps in ", variable,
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

std::string explain_divergence(const Vector& x, double f, bool is_unbounded,
                               const UserNames& names) {
  Index largest = 0;
  x.cwiseAbs().maxCoeff(&largest);
  if (is_unbounded) {
    return text("The problem is unbounded: the objective reached ", f, " with ",
                names.variable(largest), " at ", x[largest],
                ". Look for a missing bound or a wrong sign.");
  }
  return text("Stalled: ", names.variable(largest), " ran away to ", x[largest],
              " while the objective levelled off at ", f,
              ". Its least value may not be attained; bound that variable.");
}

std::string explain_infeasible(const NlpModel& model, const KktCandidate& at) {
  const auto& [bounds, point, criteria, found] = at;
  const Vector row_forces = found.multipliers.cwiseProduct(point.row_norms()).cwiseAbs();
  const double least_force = criteria.resolution() * max_norm(row_forces);
  Ranked violated;
  Ranked opposing;
  for (Index i = 0; i < bounds.m(); ++i) {
    if (infeasibility(bounds, point, criteria, i) > criteria.tolerance) {
      // Its share in the conflict, which the units of the row do not change.
      violated.emplace_back(std::abs(found.multipliers[i]) * bounds.violation(i, point.c()[i]), i);
    } else if (row_forces[i] > least_force) {
      opposing.emplace_back(row_forces[i], i);
    }
  }
  for (Index j = 0; j < bounds.n(); ++j) {
    const double force = std::abs(found.bound_multipliers[j]);
    if (force > least_force) opposing.emplace_back(force, bounds.m() + j);
  }

  const auto violated_row = [&](Index row) {
    return text(model.value_name(1 + row), " by ", at.bounds.violation(row, at.point.c()[row]));
  };
  const auto opposing_limit = [&](Index k) {
    if (k < bounds.m()) return model.value_name(1 + k);
    const Index j = k - bounds.m();
    return text(found.bound_multipliers[j] > 0 ? "the upper" : "the lower", " bound on ",
                model.names().variable(j));
  };
  return text(
      "No feasible point was found: x is a local minimum of the violation. Still violated: ",
      list_largest(violated, violated_row),
      opposing.empty() ? "" : ". In conflict with that: ", list_largest(opposing, opposing_limit),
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
  const std::string stationarity =
      std::isnan(kkt.stationarity) ? "" : text("stationarity ", number(kkt.stationarity, 2), ", ");
  return text("Stalled short of the optimality conditions (", stationarity, "violation ",
              number(kkt.feasibility, 2), "). ", advice);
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
