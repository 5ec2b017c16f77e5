#pragma once

#include <talweg/nl.hpp>

#include "nlp/model/graph_model.hpp"

namespace talweg::detail {

/// Its names refer to `program`. Throws `std::invalid_argument` if the parts of that do not fit, or
/// its limits are crossed.
GraphProblem graph_problem_of(const NonlinearProgram& program);

}  // namespace talweg::detail
