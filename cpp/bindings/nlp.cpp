#include <array>
#include <functional>

#include "families.hpp"
#include "options.hpp"
#include "results.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

using detail::text;

Objective read_objective(const GivenFunction& given) {
  const auto& [fun, jac, args, hess, hessp] = given;
  Objective objective;
  const UserFunction function(fun, args, "fun");
  if (jac.ptr() == Py_True) {
    objective.value_and_gradient = std::bind_front(&UserFunction::number_and_gradient, function);
  } else {
    objective.value = std::bind_front(&UserFunction::number, function);
    if (py::isinstance<py::str>(jac)) {
      objective.complex_value = std::bind_front(&UserFunction::complex_number, function);
    } else if (!jac.is_none()) {
      objective.gradient = std::bind_front(&UserFunction::gradient, UserFunction(jac, args, "jac"));
    }
  }
  if (!hess.is_none()) {
    objective.hessian = std::bind_front(&UserFunction::matrix, UserFunction(hess, args, "hess"));
  } else if (!hessp.is_none()) {
    objective.hessian_product =
        std::bind_front(&UserFunction::product, UserFunction(hessp, args, "hessp"));
  }
  return objective;
}

/// A block is (lower, upper, A) or (lower, upper, function, pattern, keeps_feasible).
Constraint read_constraint(const py::tuple& block, std::size_t number) {
  const std::string name = text("constraints[", number, "]");
  if (block.size() == 3) return read_linear_constraint(block, name);

  NonlinearConstraint constraint;
  constraint.lower = as_vector(block[0], name + ".lb");
  constraint.upper = as_vector(block[1], name + ".ub");
  const auto [fun, jac, args, hess, hessp] = GivenFunction(block[2]);
  const UserFunction function(fun, args, name);
  constraint.values = std::bind_front(&UserFunction::vector, function);
  if (py::isinstance<py::str>(jac)) {
    constraint.complex_values = std::bind_front(&UserFunction::complex_vector, function);
  } else if (!jac.is_none()) {
    constraint.jacobian =
        std::bind_front(&UserFunction::matrix, UserFunction(jac, args, "the jac of " + name));
  }
  if (!hess.is_none()) {
    constraint.hessian = std::bind_front(&UserFunction::weighted_matrix,
                                         UserFunction(hess, py::tuple(), "the hess of " + name));
  }
  if (!block[3].is_none())
    constraint.jacobian_pattern = as_sparse(block[3], name + ".finite_diff_jac_sparsity");
  constraint.keep_feasible = block[4].cast<bool>();
  return constraint;
}

// The GIL stays held: taking it back for each call of a user's function could cost milliseconds.
py::object call_minimize(const py::tuple& objective, const py::list& blocks, py::handle x0,
                         py::handle lb, py::handle ub, const py::dict& settings) {
  Problem problem{.objective = read_objective(GivenFunction(objective)),
                  .constraints = {},
                  .lb = as_vector(lb, "bounds"),
                  .ub = as_vector(ub, "bounds"),
                  .lagrangian_hessian = {}};
  if (!settings.empty() && settings.contains("lagrangian_hessian")) {
    problem.lagrangian_hessian = std::bind_front(
        &UserFunction::lagrangian_matrix,
        UserFunction(settings["lagrangian_hessian"], py::tuple(), "lagrangian_hessian"));
  }
  problem.constraints.reserve(blocks.size());
  for (const py::handle block : blocks) {
    problem.constraints.push_back(
        read_constraint(block.cast<py::tuple>(), problem.constraints.size()));
  }
  const auto options = read_options<MinimizeOptions>(settings);
  return to_python(minimize(problem, as_vector(x0, "x0"), options), options.history);
}

LeastSquaresProblem read_fit(const GivenFunction& given, const py::dict& settings) {
  const auto& [fun, jac, args, hess, hessp] = given;
  LeastSquaresProblem problem;
  const UserFunction function(fun, args, "fun");
  problem.residuals = std::bind_front(&UserFunction::vector, function);
  if (py::isinstance<py::str>(jac)) {
    problem.complex_residuals = std::bind_front(&UserFunction::complex_vector, function);
  } else if (!jac.is_none()) {
    problem.jacobian = std::bind_front(&UserFunction::matrix, UserFunction(jac, args, "jac"));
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

template <class Dense>
py::object none_if_empty(const Dense& array) {
  return array.size() > 0 ? py::object(to_numpy(array)) : py::none();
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

py::object call_least_squares(const py::tuple& residuals, py::handle x0, py::handle lb,
                              py::handle ub, const py::dict& settings) {
  LeastSquaresProblem problem = read_fit(GivenFunction(residuals), settings);
  problem.lb = as_vector(lb, "bounds");
  problem.ub = as_vector(ub, "bounds");
  const auto options = read_options<LeastSquaresOptions>(settings);
  const LeastSquaresResult fit = run_fit(problem, as_vector(x0, "x0"), options);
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

void bind_nlp(py::module_& module) {
  module.def("minimize", &call_minimize);
  module.def("least_squares", &call_least_squares);
}

}  // namespace talweg::bindings
