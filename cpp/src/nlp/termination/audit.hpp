/// The test of success trusts the user's derivatives, and a wrong gradient can vanish at a wrong
/// point. These check them, and return the message for one that is wrong.
#pragma once

#include <optional>
#include <string>

#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// An error in a function's slope is judged beside its entry in `scales`, a change over one length.
std::optional<std::string> audit_derivatives(Evaluator& evaluator, const Point& point,
                                             const Vector& scales);

/// Against differences of a gradient that was given.
std::optional<std::string> audit_hessian(Evaluator& evaluator, const Point& point);

}  // namespace talweg::detail
