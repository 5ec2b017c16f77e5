#pragma once

#include <optional>

#include "nlp/sqp/feasible/feasible_set.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Finds a feasible point without the objective, and then admits the objective there. It minimizes
/// the violation, which leads to the boundary, and then steps just inside. Returns why to stop, if
/// it fails.
std::optional<Stop> find_feasible_start(Termination& termination, FeasibleSet& set, Point& point);

}  // namespace talweg::detail
