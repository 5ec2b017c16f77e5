/// What the result of a fit tells the user: what happened, and what to try.
#pragma once

#include <string>

#include "least_squares/fit_check.hpp"

namespace talweg::detail {

/// `norms` are those of the Jacobian's columns, if it came to that.
std::string explain_bad_fit_start(const Vector& r, const Vector& norms);
/// For a point that has failed the check.
std::string explain_fit_stall(const FitCheck& check, const Point& point,
                              const Linearization& local);
std::string explain_hidden_fall();
/// Names a variable that the fit leaves undetermined, or is empty.
std::string remark_on_idle_variable(const Limits& limits, const Linearization& local);

}  // namespace talweg::detail
