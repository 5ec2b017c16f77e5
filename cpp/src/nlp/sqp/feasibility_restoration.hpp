#pragma once

#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Feasibility restoration. It minimizes the violation alone, Σ wᵢ·violationᵢ with each row
/// weighted to a distance, by SQP steps on the elastic QP. A stationary point may be a saddle or a
/// maximum of the violation, so it reports `least_violation` only if descents from points around it
/// end no lower.
Restoration restore_feasibility(Termination& termination, Point& point);

}  // namespace talweg::detail
