#include <functional>
#include <talweg/least_squares.hpp>

#include "families.hpp"
#include "results.hpp"
#include "settings.hpp"
#include "sparse.hpp"
#include "support/validation.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

LeastSquaresProblem read_problem(const GivenFunction& given, const py::dict& settings) {
  const auto& [fun, jac, args, hess, hessp] = given;
  LeastSquaresProblem problem;
  const UserFunction function(fun, args, "fun");
  problem.residuals = std::bind_front(&UserFunction::vector, function);
  if (py::isinstance<py::str>(jac)) {
    problem.complex_residuals = std::bind_front(&UserFunction::complex_vector, function);
  } else if (!jac.is_none()) {
    problem.jacobian = std::bind_front(&UserFunction::matrix, UserFunction(jac, args, "jac"));
  }
  if (settings.contains("jacobian_pattern")) {
    problem.jacobian_pattern = as_sparse(settings["jacobian_pattern"], "jac_sparsity");
  }
  read_setting(settings, "loss", problem.loss.kind);
  read_setting(settings, "loss_scale", problem.loss.scale);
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

template <class Dense>
py::object none_if_empty(const Dense& array) {
  return array.size() > 0 ? py::object(to_numpy(array)) : py::none();
}

py::object call_least_squares(const py::tuple& residuals, py::handle x0, py::handle lb,
                              py::handle ub, const py::dict& settings) {
  LeastSquaresProblem problem = read_problem(GivenFunction(residuals), settings);
  problem.lb = as_vector(lb, "bounds");
  problem.ub = as_vector(ub, "bounds");
  LeastSquaresOptions options;
  read_smooth_options(settings, options);
  read_setting(settings, "method", options.method);
  if (settings.contains("x_scale")) options.x_scale = as_vector(settings["x_scale"], "x_scale");

  const LeastSquaresResult fit = least_squares(problem, as_vector(x0, "x0"), options);
  py::object result = to_python(Result(fit), options.history);
  result["cost"] = fit.fun;
  result["fun"] = to_numpy(fit.residuals);
  result["grad"] = none_if_empty(fit.jac);
  result["jac"] = fit.jacobian.is_sparse() ? to_scipy(fit.jacobian.sparse)
                                           : none_if_empty(Matrix(fit.jacobian.dense));
  result["covariance"] = none_if_empty(fit.covariance);
  return result;
}

}  // namespace

void bind_least_squares(py::module_& module) {
  using enum LeastSquaresMethod;
  using enum Loss::Kind;
  module.attr("LEAST_SQUARES_METHODS") = choices<LeastSquaresMethod>(
      {{"levenberg-marquardt", levenberg_marquardt}, {"gauss-newton", gauss_newton}});
  module.attr("LOSSES") = choices<Loss::Kind>({{"linear", linear},
                                               {"huber", huber},
                                               {"soft_l1", soft_l1},
                                               {"cauchy", cauchy},
                                               {"arctan", arctan}});
  module.def("least_squares", &call_least_squares);
}

}  // namespace talweg::bindings
