#pragma once

#include <talweg/lp.hpp>
#include <talweg/mps.hpp>
#include <talweg/qp.hpp>

#include "support/monitor.hpp"

namespace talweg::detail {

/// For a program without P. `view.sign` is −1 to maximize.
Result solve_linear_program(const QuadraticProgram& program, const QpOptions& options,
                            ObjectiveView view);

/// `solve_lp`, with the certificate as its method found it.
Result solve_lp_unreduced(const Lp& lp, const QpOptions& options);

}  // namespace talweg::detail
