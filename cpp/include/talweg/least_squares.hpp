#pragma once

#include <functional>
#include <talweg/minimize.hpp>

namespace talweg {

/// ρ in the cost ½ Σ scale²·ρ(rᵢ²/scale²). All but the first lessen the pull of outliers.
struct Loss {
  enum class Kind {
    linear,   ///< z
    huber,    ///< z up to 1, then 2√z − 1
    soft_l1,  ///< 2√(1 + z) − 2
    cauchy,   ///< ln(1 + z)
    arctan,
  };

  Kind kind = Kind::linear;
  /// Replaces `kind`. It sets the three rows of `rho` to ρ, ρ′ and ρ″ at each z.
  std::function<void(const Vector& z, Eigen::Ref<RowMatrix> rho)> custom;
  /// The size of a residual from which on it counts as an outlier.
  double scale = 1;
};

/// minimize ½‖residuals(x)‖², or a robust cost, subject to lb ≤ x ≤ ub and any constraints.
///
/// The first call of `residuals` sets their number by resizing its output. A Jacobian that is not
/// given comes from `complex_residuals` by the complex step, or else from differences.
struct LeastSquaresProblem {
  std::function<void(const Vector& x, Vector& residuals)> residuals;
  std::function<void(const Vector& x, AnyMatrix& jacobian)> jacobian;
  std::function<void(const ComplexVector& x, ComplexVector& residuals)> complex_residuals;
  /// Where a Jacobian that is not given may be nonzero. Empty if anywhere.
  SparseMatrix jacobian_pattern;
  Vector lb, ub;
  Loss loss;
  std::vector<Constraint> constraints{};
};

enum class LeastSquaresMethod { automatic, levenberg_marquardt, gauss_newton };

struct LeastSquaresOptions : SmoothOptions {
  LeastSquaresMethod method = LeastSquaresMethod::automatic;
  /// The scale of each variable (or one for all) in the trust region and in the test of success. If
  /// empty, it comes from the Jacobian's columns.
  Vector x_scale;
};

/// `fun` is the cost, and `jac` its gradient.
struct LeastSquaresResult : Result {
  Vector residuals;
  /// With a robust loss its rows are weighted, so that JᵀJ estimates the Hessian of the cost.
  AnyMatrix jacobian;
  /// The diagonal of `covariance`, which a sparse fit of over 500 variables has in its place.
  Vector variances;
};

/// Throws `std::invalid_argument` if the call is malformed, and lets any exception from the user's
/// functions through.
LeastSquaresResult least_squares(const LeastSquaresProblem& problem, const Vector& x0,
                                 const LeastSquaresOptions& options = {});

}  // namespace talweg
