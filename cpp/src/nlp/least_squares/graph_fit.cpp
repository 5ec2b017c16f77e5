#include "nlp/least_squares/graph_fit.hpp"

#include "graph/graph_evaluator.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

LeastSquaresProblem fit_of(const std::shared_ptr<const CompiledGraph>& graph) {
  // A dense Jacobian is factored by QR, which is the more accurate, and reveals its rank.
  constexpr Index max_narrow_variables = 100;
  constexpr double min_dense_share = 0.25;
  const Index n = graph->tape().variables;
  const Index m = graph->tape().rows;
  const bool is_full = double(graph->jacobian().nonzeros()) >= min_dense_share * double(m * n);
  const bool is_dense = (n <= max_narrow_variables || is_full) && fits_dense(n, m);

  const auto functions = std::make_shared<GraphEvaluator>(*graph);
  LeastSquaresProblem fit;
  fit.residuals = [graph, functions](const Vector& x, Vector& residuals) {
    functions->move_to(x);
    residuals = functions->rows();
  };
  fit.jacobian = [graph, functions, is_dense, transposed = SparseMatrix()](
                     const Vector& x, AnyMatrix& jacobian) mutable {
    functions->move_to(x);
    functions->transposed_jacobian(transposed);
    if (is_dense) {
      jacobian.dense = transposed.transpose();
    } else {
      jacobian.sparse = transposed.transpose();
    }
  };
  return fit;
}

}  // namespace talweg::detail
