/// The directions of the second-order method, for the model q(d) = gᵀd + ½dᵀQd.
///
/// Follows Di Pillo, Liuzzi and Lucidi, A primal-dual algorithm for nonlinear programming
/// exploiting negative curvature directions, §3. Departures:
/// - Q holds the square of a normal matrix, and is too ill-conditioned for plain conjugate
///   gradients. So it is scaled to a unit diagonal, and each residual is made orthogonal to the
///   earlier ones.
/// - Q is dense, so d_N comes from its eigenvectors and not from Lanczos's method. If d_S + d_N
///   lacks negative curvature, d_N serves alone, which keeps Condition 1(c).
#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

struct CurvatureDirections {
  /// d_P: the steps of conjugate gradients along which Q is positive.
  Vector positive;
  /// d_S: the other steps, reversed so that they descend. With d_N if that was asked for.
  Vector negative;
};

/// With `seeks_curvature` it adds d_N, the direction of least curvature if that is negative. Only
/// d_N can leave a point where g is zero.
CurvatureDirections split_by_curvature(const Matrix& Q, const Vector& g, bool seeks_curvature);

}  // namespace talweg::detail
