/// Assembles SQP, and its relatives for equalities, from the parts that the options name.
#pragma once

#include <talweg/minimize.hpp>

#include "nlp/sqp/lagrangian_model.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

// Each starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop run_convex_sqp(Termination& termination, Point& point, LagrangianModel& hessian,
                    const MinimizeOptions& options);
Stop run_local_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_reduced_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_pls_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_truncated_sqp(Termination& termination, Point& point, const MinimizeOptions& options);

/// Whether the options ask for whole steps with the Hessian as it is.
bool is_local_newton(const MinimizeOptions& options, const Functions& functions);

}  // namespace talweg::detail
