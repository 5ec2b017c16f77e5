#include <functional>
#include <talweg/minimize.hpp>

#include "families.hpp"
#include "results.hpp"
#include "settings.hpp"
#include "sparse.hpp"
#include "support/text.hpp"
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
  Vector lower = as_vector(block[0], name + ".lb");
  Vector upper = as_vector(block[1], name + ".ub");
  if (block.size() == 3) {
    LinearConstraint constraint{.A = {}, .lower = std::move(lower), .upper = std::move(upper)};
    read_matrix(block[2], name + ".A", constraint.A);
    return constraint;
  }

  NonlinearConstraint constraint;
  constraint.lower = std::move(lower);
  constraint.upper = std::move(upper);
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

MinimizeOptions read_minimize_options(const py::dict& settings) {
  MinimizeOptions options;
  read_smooth_options(settings, options);
  read_setting(settings, "method", options.method);
  read_setting(settings, "hessian", options.hessian);
  read_setting(settings, "formula", options.formula);
  read_setting(settings, "variant", options.variant);
  read_setting(settings, "merit", options.merit);
  read_setting(settings, "maratos", options.maratos);
  read_setting(settings, "basis", options.basis);
  read_setting(settings, "kkt_solver", options.kkt_solver);
  read_setting(settings, "memory", options.memory);
  read_setting(settings, "step", options.step);
  if (settings.contains("x_scale")) options.x_scale = as_vector(settings["x_scale"], "x_scale");
  return options;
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
  const MinimizeOptions options = read_minimize_options(settings);
  return to_python(minimize(problem, as_vector(x0, "x0"), options), options.history);
}

}  // namespace

void bind_minimize(py::module_& module) {
  using enum Method;
  module.attr("METHODS") = choices<Method>({{"sqp", sqp},
                                            {"bfgs", bfgs},
                                            {"l-bfgs", l_bfgs},
                                            {"cg", cg},
                                            {"newton", newton},
                                            {"trust-region", trust_region},
                                            {"truncated-newton", truncated_newton},
                                            {"interior-point", interior_point},
                                            {"feasible-sqp", feasible_sqp},
                                            {"reduced-sqp", reduced_sqp},
                                            {"pls-sqp", pls_sqp},
                                            {"truncated-sqp", truncated_sqp},
                                            {"second-order", second_order}});
  module.attr("HESSIANS") = choices<HessianKind>({{"exact", HessianKind::exact},
                                                  {"modified", HessianKind::modified},
                                                  {"bfgs", HessianKind::bfgs}});
  module.attr("FORMULAS") = choices<Formula>({{"bfgs", Formula::bfgs},
                                              {"dfp", Formula::dfp},
                                              {"polak-ribiere", Formula::polak_ribiere},
                                              {"fletcher-reeves", Formula::fletcher_reeves},
                                              {"memoryless-bfgs", Formula::memoryless_bfgs},
                                              {"steepest-descent", Formula::steepest_descent},
                                              {"gauss-seidel", Formula::gauss_seidel},
                                              {"gauss-southwell", Formula::gauss_southwell},
                                              {"powell", Formula::powell},
                                              {"byrd-tapia-zhang", Formula::byrd_tapia_zhang}});
  module.attr("VARIANTS") = choices<Variant>({{"primal", Variant::primal},
                                              {"two-phase", Variant::two_phase},
                                              {"always-correct", Variant::always_correct},
                                              {"piecewise", Variant::piecewise},
                                              {"update-criterion", Variant::update_criterion}});
  module.attr("MERITS") =
      choices<MeritKind>({{"l1", MeritKind::l1},
                          {"augmented-lagrangian", MeritKind::augmented_lagrangian},
                          {"fletcher", MeritKind::fletcher}});
  module.attr("MARATOS_REMEDIES") = choices<Maratos>({{"correction", Maratos::correction},
                                                      {"watchdog", Maratos::watchdog},
                                                      {"none", Maratos::none}});
  module.attr("BASES") =
      choices<Basis>({{"orthogonal", Basis::orthogonal}, {"partition", Basis::partition}});
  module.attr("KKT_SOLVERS") =
      choices<KktMethod>({{"direct", KktMethod::direct},
                          {"range-space", KktMethod::range_space},
                          {"null-space", KktMethod::null_space},
                          {"uzawa", KktMethod::uzawa},
                          {"augmented-uzawa", KktMethod::augmented_uzawa}});
  module.def("minimize", &call_minimize);
}

}  // namespace talweg::bindings
