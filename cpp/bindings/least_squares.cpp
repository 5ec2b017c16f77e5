#include <array>
#include <functional>

#include "families.hpp"
#include "graph.hpp"
#include "nlp/least_squares/graph_fit.hpp"
#include "options.hpp"
#include "results.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

void read_residuals(const GivenFunction& given, LeastSquaresProblem& problem) {
  const auto& [fun, jac, args, hess, hessp] = given;
  const UserFunction function(fun, args, "fun");
  problem.residuals = std::bind_front(&UserFunction::vector, function);
  if (py::isinstance<py::str>(jac)) {
    problem.complex_residuals = std::bind_front(&UserFunction::complex_vector, function);
  } else if (!jac.is_none()) {
    problem.jacobian = std::bind_front(&UserFunction::matrix, UserFunction(jac, args, "jac"));
  }
}

/// `residuals` is a `_problem.Function`, or a compiled graph.
LeastSquaresProblem read_fit(py::handle residuals, const py::dict& settings) {
  LeastSquaresProblem problem;
  if (PyTuple_Check(residuals.ptr())) {
    read_residuals(GivenFunction(py::reinterpret_borrow<py::tuple>(residuals)), problem);
  } else {
    problem = detail::fit_of(residuals.cast<const GraphFunctions&>().graph());
  }
  if (settings.contains("jac_sparsity"))
    problem.jacobian_pattern = as_sparse(settings["jac_sparsity"], "jac_sparsity");
  problem.loss = read_options<Loss>(settings);
  if (settings.contains("custom_loss")) {
    problem.loss.custom = [loss = UserFunction(settings["custom_loss"], py::tuple(), "loss")](
                              const Vector& z, Eigen::Ref<RowMatrix> rho) {
      AnyMatrix table;
      loss.matrix(z, table);
      detail::require_shape(table, 3, z.size(), "the value returned by loss");
      rho = table.is_sparse() ? RowMatrix(table.sparse) : table.dense;
    };
  }
  return problem;
}

py::object jacobian_to_python(const AnyMatrix& jacobian) {
  if (jacobian.is_sparse()) return to_scipy(jacobian.sparse);
  if (jacobian.dense.size() == 0) return py::none();
  return Array({jacobian.rows(), jacobian.cols()}, jacobian.dense.data());
}

LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options) {
  // SciPy names these differently in `least_squares` and in `minimize`.
  static constexpr auto names = std::to_array<Renaming>(
      {{"residuals", "fun"}, {"jacobian_pattern", "jac_sparsity"}, {"relative_step", "diff_step"}});
  try {
    return least_squares(problem, x0, options);
  } catch (const std::invalid_argument& error) {
    throw py::value_error(in_python_terms(error.what(), names));
  }
}

py::object call_least_squares(py::handle residuals, const py::list& blocks, py::handle x0,
                              py::handle lb, py::handle ub, const py::dict& settings) {
  LeastSquaresProblem problem = read_fit(residuals, settings);
  problem.constraints = read_constraint_blocks(blocks, settings);
  problem.lb = as_vector(lb, "bounds");
  problem.ub = as_vector(ub, "bounds");
  const auto options = read_options<LeastSquaresOptions>(settings);
  const Vector start = as_vector(x0, "x0");
  const auto solve = [&] { return run_fit(problem, start, options); };
  const bool calls_python =
      PyTuple_Check(residuals.ptr()) || problem.loss.custom || !blocks.empty();
  const LeastSquaresResult fit = calls_python ? solve() : without_gil(solve);
  py::object result = to_python(Result(fit), options.history);
  result["cost"] = fit.fun;
  result["fun"] = to_numpy(fit.residuals);
  result["grad"] = fit.jac.size() > 0 ? py::object(to_numpy(fit.jac)) : py::none();
  result["jac"] = jacobian_to_python(fit.jacobian);
  if (fit.covariance.size() == 0) {
    result["covariance"] = fit.variances.size() > 0
                               ? to_scipy(SparseMatrix(fit.variances.asDiagonal()))
                               : py::object(py::none());
  }
  return result;
}

}  // namespace

void bind_least_squares(py::module_& module) { module.def("least_squares", &call_least_squares); }

}  // namespace talweg::bindings
