#include "least_squares/fit_messages.hpp"

#include <cmath>

#include "core/text.hpp"

namespace talweg::detail {

std::string explain_bad_fit_start(const Vector& r, const Vector& norms) {
  const auto message = [](const std::string& what) {
    return text("Cannot start: ", what,
                " at x0. Start where the residuals and their derivatives are finite.");
  };
  for (Index i = 0; i < r.size(); ++i) {
    if (!std::isfinite(r[i])) return message(text("residual ", i, " is ", r[i]));
  }
  for (Index j = 0; j < norms.size(); ++j) {
    if (!std::isfinite(norms[j]))
      return message(text("column ", j, " of the Jacobian is not finite"));
  }
  return message("the cost or its gradient is not finite");
}

std::string explain_fit_stall(const FitCheck& check, const Point& point,
                              const Linearization& local) {
  for (Index j = 0; j < point.x.size(); ++j) {
    if (!check.failing()[j] || local.norms[j] > 0) continue;
    return text("Stalled on a plateau: at ", point.x[j], ", x[", j,
                "] does not affect the residuals. Start nearer to the solution, or bound it.");
  }
  return text("Stalled short of a minimum: the residuals still make a cosine of ",
              number(check.assessment().cosine, 2),
              " with a column of the Jacobian. They may be noisy or not smooth, or a variable may "
              "be running away; try another start, or bounds.");
}

std::string explain_hidden_fall() {
  return text(
      "Stalled short of a minimum: some residuals outweigh the others so far that their "
      "rounding hides the way. Lower their weight, or make them constraints of minimize.");
}

std::string remark_on_idle_variable(const Limits& limits, const Linearization& local) {
  for (Index j = 0; j < limits.n(); ++j) {
    if (local.norms[j] == 0 && !limits.is_fixed(j))
      return text("But x[", j,
                  "] does not affect the residuals here; if it should, start it elsewhere.");
  }
  return {};
}

}  // namespace talweg::detail
