/// Assembles SQP, and its relatives for equalities, from the parts that the options name.
#pragma once

#include <talweg/minimize.hpp>

#include "nlp/sqp/lagrangian_hessian.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

// Each starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop run_convex_sqp(Termination& termination, Point& point, SqpHessian& hessian,
                    const MinimizeOptions& options);
Stop run_local_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_reduced_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_pls_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_truncated_sqp(Termination& termination, Point& point, const MinimizeOptions& options);

/// Whether the options ask for unit steps with the exact, unmodified Hessian.
bool is_local_newton(const MinimizeOptions& options, const Functions& functions);

}  // namespace talweg::detail
