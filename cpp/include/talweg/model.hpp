/// Problems as classes. The members have the names of Python's problem protocols:
///
///     objective(x)   with, optionally, gradient(x), lagrangian_hessian(x, weight, multipliers),
///                    and constraints(x) between `lower` and `upper` with their jacobian(x)
///     evaluate(x)    which returns a pair (objective, constraints), in place of those two
///     residuals(x)   with, optionally, jacobian(x)
///     oracle(x)      which returns a pair (value, subgradient)
///
/// Each may have the bounds `lb` and `ub`. A limit is a vector, or one number for all. The
/// functions may all take one more argument, which is then the model's vector `parameters`. Members
/// are found by name, so they must be public and neither overloaded nor templates; one with the
/// wrong signature then fails to compile, and is not passed over.
#pragma once

#include <memory>
#include <talweg/least_squares.hpp>
#include <talweg/minimize.hpp>
#include <talweg/nonsmooth.hpp>

namespace talweg {
namespace detail {

inline Vector as_vector(double limit) { return Vector::Constant(1, limit); }

template <class Derived>
Vector as_vector(const Eigen::DenseBase<Derived>& limits) {
  return limits;
}

template <class Model, class Bounded>
void copy_bounds(const Model& model, Bounded& problem) {
  if constexpr (requires { &Model::lb; }) problem.lb = as_vector(model.lb);
  if constexpr (requires { &Model::ub; }) problem.ub = as_vector(model.ub);
}

/// `Eigen::Ref` would take a vector of the wrong length without a word.
void copy_slope(const Vector& given, Eigen::Ref<Vector> slope);

template <class Model>
concept HasObjective = requires { &Model::objective; };
template <class Model>
concept HasResiduals = requires { &Model::residuals; };
template <class Model>
concept HasOracle = requires { &Model::oracle; };
template <class Model>
concept IsSimulator = requires { &Model::evaluate; } && !HasObjective<Model> &&
                      !HasResiduals<Model> && !HasOracle<Model>;
template <class Model>
concept SmoothModel = HasObjective<Model> || IsSimulator<Model>;

/// A member `parameters` means nothing to us if the main function can do without it.
template <class Model>
concept TakesParameters =
    requires { &Model::parameters; } &&
    !(
        requires(Model& model, const Vector& x) { model.objective(x); } ||
        requires(Model& model, const Vector& x) { model.residuals(x); } ||
        requires(Model& model, const Vector& x) { model.oracle(x); } ||
        (IsSimulator<Model> && requires(Model& model, const Vector& x) { model.evaluate(x); }));

// In what follows, `p...` is the parameters or nothing.

template <class Model>
NonlinearConstraint constraint_of(Model& model, const auto&... p) {
  static_assert(
      requires { &Model::lower; } || requires { &Model::upper; },
      "a model with constraints needs their limits: lower, upper or both");
  NonlinearConstraint rows;
  if constexpr (!IsSimulator<Model>)
    rows.values = [&](const Vector& x, Vector& values) { values = model.constraints(x, p...); };
  if constexpr (requires { &Model::jacobian; })
    rows.jacobian = [&](const Vector& x, AnyMatrix& J) { J = model.jacobian(x, p...); };
  if constexpr (requires { &Model::lower; }) rows.lower = as_vector(model.lower);
  if constexpr (requires { &Model::upper; }) rows.upper = as_vector(model.upper);
  return rows;
}

template <class Model>
Problem functions_of(Model& model, const auto&... p) {
  Problem problem;
  if constexpr (IsSimulator<Model>) {
    problem.evaluate = [&](const Vector& x, Vector& values) -> double {
      const auto [objective, constraints] = model.evaluate(x, p...);
      values = constraints;
      return objective;
    };
  } else {
    problem.objective.value = [&](const Vector& x) { return model.objective(x, p...); };
  }
  if constexpr (requires { &Model::gradient; }) {
    problem.objective.gradient = [&](const Vector& x, const Eigen::Ref<Vector>& gradient) {
      copy_slope(model.gradient(x, p...), gradient);
    };
  }
  if constexpr (IsSimulator<Model> || requires { &Model::constraints; })
    problem.constraints.emplace_back(constraint_of(model, p...));
  if constexpr (requires { &Model::lagrangian_hessian; }) {
    problem.lagrangian_hessian = [&](const Vector& x, double weight, const Vector& multipliers,
                                     AnyMatrix& hessian) {
      hessian = model.lagrangian_hessian(x, weight, multipliers, p...);
    };
  }
  copy_bounds(model, problem);
  return problem;
}

template <class Model>
Problem problem_of(Model& model) {
  if constexpr (TakesParameters<Model>) {
    const auto current = std::make_shared<Vector>();
    Problem problem = functions_of(model, *current);
    problem.parameters = as_vector(model.parameters);
    problem.set_parameters = [current](const Vector& parameters) { *current = parameters; };
    return problem;
  } else {
    return functions_of(model);
  }
}

/// Returns `use(p...)`.
template <class Model>
auto with_parameters(Model& model, const auto& use) {
  if constexpr (TakesParameters<Model>) {
    return use(as_vector(model.parameters));
  } else {
    return use();
  }
}

}  // namespace detail

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires detail::SmoothModel<Model>
Result solve(Given&& model, const Vector& x0, const MinimizeOptions& options = {}) {
  return minimize(detail::problem_of(model), x0, options);
}

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires detail::HasResiduals<Model>
LeastSquaresResult solve(Given&& model, const Vector& x0, const LeastSquaresOptions& options = {}) {
  static_assert(!requires { &Model::constraints; }, "for constraints, call least_squares");
  return detail::with_parameters(model, [&](const auto&... p) {
    LeastSquaresProblem problem;
    problem.residuals = [&](const Vector& x, Vector& r) { r = model.residuals(x, p...); };
    if constexpr (requires { &Model::jacobian; })
      problem.jacobian = [&](const Vector& x, AnyMatrix& J) { J = model.jacobian(x, p...); };
    detail::copy_bounds(model, problem);
    return least_squares(problem, x0, options);
  });
}

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires detail::HasOracle<Model>
Result solve(Given&& model, const Vector& x0, const NonsmoothOptions& options = {}) {
  static_assert(!requires { &Model::constraints; }, "use minimize_nonsmooth for constraints");
  return detail::with_parameters(model, [&](const auto&... p) {
    NonsmoothProblem problem;
    problem.oracle = [&](const Vector& x, const Eigen::Ref<Vector>& subgradient) {
      const auto [value, slope] = model.oracle(x, p...);
      detail::copy_slope(slope, subgradient);
      return value;
    };
    detail::copy_bounds(model, problem);
    return minimize_nonsmooth(problem, x0, options);
  });
}

}  // namespace talweg
