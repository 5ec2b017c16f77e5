#pragma once

#include <memory>
#include <talweg/least_squares.hpp>

#include "graph/compiled_graph.hpp"

namespace talweg::detail {

/// The fit whose residuals are the rows of a graph without parameters. It serves one thread.
LeastSquaresProblem fit_of(const std::shared_ptr<const CompiledGraph>& graph);

}  // namespace talweg::detail
