/// The derivative of a solution with respect to the parameters.
///
/// While the active set stays, the optimality conditions are equations F(x, λ, p) = 0. By the
/// implicit function theorem (Fiacco, Introduction to Sensitivity and Stability Analysis in
/// Nonlinear Programming, 1983), with the active rows A of the Jacobian,
///
///     [∇²ₓₓL  Aᵀ] [dx/dp]     [∇²ₓₚL]
///     [A      0 ] [dλ/dp] = − [∂c/∂p].
///
/// One factorization serves all parameters. The right-hand side, and a Hessian that is not given,
/// come from central differences of F with a step fitted to each variable and parameter.
#pragma once

#include <talweg/solver.hpp>

#include "nlp/kkt/newton_system.hpp"
#include "nlp/model/parametric_model.hpp"

namespace talweg::detail {

/// `monitor` is the model's. Throws `std::runtime_error` if the solution has no derivative.
Sensitivity differentiate_solution(ParametricModel& model, const Result& solution,
                                   const MinimizeOptions& options, Monitor& monitor,
                                   NewtonSystem& newton_system);

/// The inverse of the Hessian within the active constraints is the sensitivity of x to a tilt −pᵀx
/// of the objective. If there is none, the message says why.
void add_covariance(NlpModel& model, const MinimizeOptions& options, Monitor& monitor,
                    NewtonSystem& newton_system, Result& solution);

}  // namespace talweg::detail
