/// The expression graph, for the tracer in Python.
#pragma once

#include <memory>
#include <talweg/nl.hpp>

#include "arrays.hpp"
#include "nlp/model/graph_model.hpp"

namespace talweg::bindings {

/// A compiled graph, as Python holds it.
class GraphFunctions {
 public:
  explicit GraphFunctions(std::shared_ptr<const detail::CompiledGraph> graph)
      : graph_(std::move(graph)) {}

  [[nodiscard]] const std::shared_ptr<const detail::CompiledGraph>& graph() const { return graph_; }

 private:
  std::shared_ptr<const detail::CompiledGraph> graph_;
};

/// Each block is (rows, lower, upper, keeps_feasible).
detail::GraphProblem read_graph_problem(py::handle functions, const py::list& blocks, py::handle lb,
                                        py::handle ub, const py::dict& settings);
/// From the fields of Python's class, but for x0.
NonlinearProgram read_nonlinear_program(py::handle fields);

}  // namespace talweg::bindings
