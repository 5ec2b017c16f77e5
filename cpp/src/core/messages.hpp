/// What a result of a smooth solve tells the user: what happened, with figures, and what to try.
#pragma once

#include <string>

#include "core/derivative_check.hpp"
#include "core/optimality.hpp"

namespace talweg::detail {

std::string explain_solved(const Kkt& kkt, const std::string& remark = "");
std::string explain_unbounded(const Vector& x, double f);
std::string explain_no_minimum(const Vector& x, double f);
std::string explain_infeasible(const Functions& functions, const OptimalityCheck& check,
                               const Point& point);
std::string explain_wrong_derivative(const WrongDerivative& wrong);
std::string explain_stall(const Kkt& kkt, const std::string& advice);
std::string_view guess_cause_of_stall(const Assessment& best, const Point& last,
                                      const Vector& multipliers);
std::string explain_bad_start(const Functions& functions, const Point& point);

}  // namespace talweg::detail
