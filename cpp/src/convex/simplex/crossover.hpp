/// Finds a basis that fits a point and its multipliers. It turns an interior solution into a
/// vertex, and an earlier result into a warm start.
///
/// The variables that are off their bounds become basic, as far as they are independent. Each of
/// the rest is then pushed to a bound along the kernel of the constraints, without raising the
/// cost: the purification of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization
/// (2006), §25.4.2. Departure: the book leaves the multipliers alone. Here they are purified first,
/// in the same way, since a degenerate vertex has many bases and most are not optimal.
#pragma once

#include "convex/simplex/tableau.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// The point and the reduced costs need not be optimal, nor even feasible.
void cross_over(Tableau& tableau, const Vector& x, const Vector& reduced_costs, Monitor& monitor);

}  // namespace talweg::detail
