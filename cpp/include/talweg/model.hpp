/// Problems as classes. The members have the names of Python's problem protocols:
///
///     objective(x)   with, optionally, gradient(x), lagrangian_hessian(x, weight, multipliers),
///                    and constraints(x) between `lower` and `upper` with their jacobian(x)
///     residuals(x)   with, optionally, jacobian(x)
///     oracle(x)      which returns a pair (value, subgradient)
///
/// Each may have the bounds `lb` and `ub`. A limit is a vector, or one number for all. Members are
/// found by name, so they must be public and neither overloaded nor templates; one with the wrong
/// signature then fails to compile, and is not passed over.
#pragma once

#include <talweg/least_squares.hpp>
#include <talweg/minimize.hpp>
#include <talweg/nonsmooth.hpp>

namespace talweg {
namespace detail {

inline Vector as_limits(double limit) { return Vector::Constant(1, limit); }

template <class Derived>
Vector as_limits(const Eigen::DenseBase<Derived>& limits) {
  return limits;
}

template <class Model, class Bounded>
void copy_bounds(const Model& model, Bounded& problem) {
  if constexpr (requires { &Model::lb; }) problem.lb = as_limits(model.lb);
  if constexpr (requires { &Model::ub; }) problem.ub = as_limits(model.ub);
}

/// `Eigen::Ref` would take a vector of the wrong length without a word.
void copy_slope(const Vector& given, Eigen::Ref<Vector> slope);

template <class Model>
NonlinearConstraint constraint_of(Model& model) {
  static_assert(
      requires { &Model::lower; } || requires { &Model::upper; },
      "a model with constraints needs their limits: lower, upper or both");
  NonlinearConstraint rows;
  rows.values = [&](const Vector& x, Vector& values) { values = model.constraints(x); };
  if constexpr (requires { &Model::jacobian; })
    rows.jacobian = [&](const Vector& x, AnyMatrix& J) { J = model.jacobian(x); };
  if constexpr (requires { &Model::lower; }) rows.lower = as_limits(model.lower);
  if constexpr (requires { &Model::upper; }) rows.upper = as_limits(model.upper);
  return rows;
}

}  // namespace detail

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires requires { &Model::objective; }
Result solve(Given&& model, const Vector& x0, const MinimizeOptions& options = {}) {
  Problem problem;
  problem.objective.value = [&](const Vector& x) { return model.objective(x); };
  if constexpr (requires { &Model::gradient; }) {
    problem.objective.gradient = [&](const Vector& x, const Eigen::Ref<Vector>& gradient) {
      detail::copy_slope(model.gradient(x), gradient);
    };
  }
  if constexpr (requires { &Model::constraints; })
    problem.constraints.emplace_back(detail::constraint_of(model));
  if constexpr (requires { &Model::lagrangian_hessian; }) {
    problem.lagrangian_hessian = [&](const Vector& x, double weight, const Vector& multipliers,
                                     AnyMatrix& hessian) {
      hessian = model.lagrangian_hessian(x, weight, multipliers);
    };
  }
  detail::copy_bounds(model, problem);
  return minimize(problem, x0, options);
}

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires requires { &Model::residuals; }
LeastSquaresResult solve(Given&& model, const Vector& x0, const LeastSquaresOptions& options = {}) {
  static_assert(!requires { &Model::constraints; }, "a least-squares model takes only bounds");
  LeastSquaresProblem problem;
  problem.residuals = [&](const Vector& x, Vector& residuals) { residuals = model.residuals(x); };
  if constexpr (requires { &Model::jacobian; })
    problem.jacobian = [&](const Vector& x, AnyMatrix& J) { J = model.jacobian(x); };
  detail::copy_bounds(model, problem);
  return least_squares(problem, x0, options);
}

template <class Given, class Model = std::remove_cvref_t<Given>>
  requires requires { &Model::oracle; }
Result solve(Given&& model, const Vector& x0, const NonsmoothOptions& options = {}) {
  static_assert(!requires { &Model::constraints; }, "use minimize_nonsmooth for constraints");
  NonsmoothProblem problem;
  problem.oracle = [&](const Vector& x, const Eigen::Ref<Vector>& subgradient) {
    const auto [value, slope] = model.oracle(x);
    detail::copy_slope(slope, subgradient);
    return value;
  };
  detail::copy_bounds(model, problem);
  return minimize_nonsmooth(problem, x0, options);
}

}  // namespace talweg
