#include "core/messages.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "core/text.hpp"

namespace talweg::detail {
namespace {

constexpr std::size_t most_rows_named = 5;
// Multiplier terms this many times the gradient point to dependent constraints.
constexpr double huge_multipliers = 1e6;

}  // namespace

std::string explain_solved(const Kkt& kkt, const std::string& remark) {
  return text("Solved: the optimality conditions hold (stationarity ", number(kkt.stationarity, 2),
              ", violation ", number(kkt.feasibility, 2), ").", remark.empty() ? "" : " ", remark);
}

std::string explain_unbounded(const Vector& x, double f) {
  Index largest = 0;
  x.cwiseAbs().maxCoeff(&largest);
  return text("The problem is unbounded: the objective fell to ", f, " with x[", largest, "] at ",
              x[largest], ". Look for a missing bound or a wrong sign.");
}

std::string explain_no_minimum(const Vector& x, double f) {
  Index largest = 0;
  x.cwiseAbs().maxCoeff(&largest);
  return text("Stalled: x[", largest, "] ran away to ", x[largest],
              " while the objective levelled off at ", f,
              ". Its least value may not be attained; bound that variable.");
}

std::string explain_infeasible(const Functions& functions, const OptimalityCheck& check,
                               const Point& point) {
  std::vector<std::pair<double, Index>> violated;
  for (Index i = 0; i < point.c().size(); ++i) {
    if (check.distance(point, i) <= check.feasibility_tolerance()) continue;
    violated.emplace_back(functions.limits().violation(i, point.c()[i]), i);
  }
  std::ranges::stable_sort(violated, std::greater{}, &std::pair<double, Index>::first);

  std::string list;
  for (std::size_t k = 0; k < std::min(violated.size(), most_rows_named); ++k) {
    const auto [violation, row] = violated[k];
    list += text(k == 0 ? "" : ", ", functions.value_name(1 + row), " by ", violation);
  }
  if (violated.size() > most_rows_named) {
    list += text(" and ", violated.size() - most_rows_named, " more");
  }
  return text(
      "No feasible point was found: x is a local minimum of the violation. Still violated: ", list,
      ". Relax what conflicts, or try another start.");
}

std::string explain_wrong_derivative(const WrongDerivative& wrong) {
  int digits = 3;
  while (digits < 12 && number(wrong.given, digits - 1) == number(wrong.measured, digits - 1)) {
    ++digits;
  }
  return text("Stalled: ", wrong.name, " is ", number(wrong.given, digits), ", differences give ",
              number(wrong.measured, digits),
              ". Correct that derivative or leave it out; if it is right, the function is not "
              "smooth here.");
}

std::string explain_stall(const Kkt& kkt, const std::string& advice) {
  return text("Stalled short of the optimality conditions (stationarity ",
              number(kkt.stationarity, 2), ", violation ", number(kkt.feasibility, 2), "). ",
              advice);
}

std::string_view guess_cause_of_stall(const Assessment& best, const Point& last,
                                      const Vector& multipliers) {
  if (!best.is_feasible)
    return "Try a start nearer to the feasible set, or variables of more even scale.";
  if (max_norm(multipliers.cwiseProduct(last.row_slopes())) > huge_multipliers * last.slopes[0]) {
    return "The multipliers grow without limit, so the active constraints are degenerate: x may "
           "be a minimum at which no multipliers exist.";
  }
  return "The functions may be noisy, not smooth or not defined nearby, or tol may be too tight.";
}

std::string explain_bad_start(const Functions& functions, const Point& point) {
  const auto message = [](const std::string& what, double value) {
    return text("Cannot start: ", what, " is ", value,
                " at x0. Start where the functions and their derivatives are finite.");
  };
  for (Index i = 0; i < point.values.size(); ++i) {
    if (!std::isfinite(point.values[i])) return message(functions.value_name(i), point.values[i]);
  }
  if (functions.fence() != nullptr &&
      functions.includes_objective(Selection::without_derivatives)) {
    return "Cannot start: the constraints leave no room at x0 for differences of the objective. "
           "Give its gradient, or start well inside them.";
  }
  Index column = 0;
  for (Index i = 0; i < point.values.size(); ++i) {
    if (std::isfinite(point.noise[i])) continue;
    const Vector gradient = point.with_gradient(i, [](const auto& g) { return Vector(g); });
    gradient.array().isFinite().select(gradient.cwiseAbs(), infinity).maxCoeff(&column);
    return message(functions.derivative_name(i, column), gradient[column]);
  }
  return message("a derivative", infinity);
}

}  // namespace talweg::detail
