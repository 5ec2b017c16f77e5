/// Two ways to a BFGS pair (δ, γ) of positive curvature for the Hessian of the augmented
/// Lagrangian. Each adds to γ a multiple of the part of δ that is normal to the constraints.
///
/// Follows Armand and Gilbert, A piecewise line-search technique for maintaining the positive
/// definiteness of the matrices in the SQP method (1995), §1, §3.5 and §6.2.
#pragma once

#include "linalg/dense/cholesky.hpp"

namespace talweg::detail {

/// The r for which the BFGS update of M with δ and γ + r·normal has the least tr/det^(1/n): (3.16).
double best_conditioned_augmentation(const Cholesky& M, const Vector& delta, const Vector& gamma,
                                     const Vector& normal);

/// Byrd, Tapia and Zhang's γ, by (1.11) to (1.13). Their ν is 0.01·`unit_curvature`.
Vector byrd_tapia_zhang(const Vector& delta, const Vector& gamma, const Vector& normal,
                        double unit_curvature = 1);

}  // namespace talweg::detail
