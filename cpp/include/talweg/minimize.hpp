#pragma once

#include <complex>
#include <functional>
#include <talweg/options.hpp>
#include <talweg/result.hpp>
#include <variant>
#include <vector>

namespace talweg {

/// Set `value` or `value_and_gradient`. A gradient that is not given comes from `complex_value`
/// by the complex step, or else from differences. A function may return NaN outside its domain.
struct Objective {
  std::function<double(const Vector& x)> value;
  std::function<void(const Vector& x, Eigen::Ref<Vector> gradient)> gradient;
  std::function<double(const Vector& x, Eigen::Ref<Vector> gradient)> value_and_gradient;
  std::function<std::complex<double>(const ComplexVector& x)> complex_value;
  /// Second derivatives are optional: the whole symmetric matrix, or its product with v.
  std::function<void(const Vector& x, AnyMatrix& hessian)> hessian;
  std::function<void(const Vector& x, const Vector& v, Eigen::Ref<Vector> product)> hessian_product;
};

/// lower ≤ values(x) ≤ upper. The first call of `values` sets the number of rows by resizing
/// its output. Derivatives are optional, as for the objective.
struct NonlinearConstraint {
  std::function<void(const Vector& x, Vector& values)> values;
  std::function<void(const Vector& x, AnyMatrix& jacobian)> jacobian;
  std::function<void(const ComplexVector& x, ComplexVector& values)> complex_values;
  /// Where a Jacobian that is not given may be nonzero. Empty if anywhere.
  SparseMatrix jacobian_pattern;
  /// Of Σ weightᵢ·valueᵢ.
  std::function<void(const Vector& x, const Vector& weights, AnyMatrix& hessian)> hessian;
  Vector lower, upper;
  /// Makes the default method `Method::feasible_sqp`, unless a nonlinear row is an equality.
  bool keep_feasible = false;
};

/// lower ≤ Ax ≤ upper.
struct LinearConstraint {
  AnyMatrix A;
  Vector lower, upper;
};

using Constraint = std::variant<NonlinearConstraint, LinearConstraint>;

/// minimize objective(x) subject to the constraints and lb ≤ x ≤ ub.
///
/// An empty vector of limits means no limit, and one of size 1 applies to every row or variable.
/// No function is called outside the bounds.
struct Problem {
  Objective objective;
  std::vector<Constraint> constraints;
  Vector lb, ub;
  /// The Hessian of objective_weight·f + multipliersᵀc, over all rows in order. It is optional, and
  /// replaces those of the objective and the constraints.
  std::function<void(const Vector& x, double objective_weight, const Vector& multipliers,
                     AnyMatrix& hessian)>
      lagrangian_hessian;
  /// For a simulator that gives both in one run. It returns the objective in place of
  /// `Objective::value`, and sets the values of the first constraint in place of its `values`.
  std::function<double(const Vector& x, Vector& values)> evaluate{};
  /// What a `Solver` may change, and take derivatives by. The functions learn of them through
  /// `set_parameters`, which is called before any of them.
  Vector parameters{};
  std::function<void(const Vector& parameters)> set_parameters{};
};

enum class Method {
  automatic,
  sqp,
  bfgs,
  l_bfgs,
  cg,
  newton,
  trust_region,
  truncated_newton,
  interior_point,
  feasible_sqp,
  reduced_sqp,
  pls_sqp,
  truncated_sqp,
  second_order,
};

/// The matrix of a Newton-like method: the Hessian, the Hessian made positive definite, or BFGS.
enum class HessianKind { automatic, exact, modified, bfgs };

enum class Formula {
  automatic,
  // For `Method::bfgs`:
  bfgs,
  dfp,
  // For `Method::cg`:
  polak_ribiere,
  fletcher_reeves,
  memoryless_bfgs,
  steepest_descent,
  gauss_seidel,
  gauss_southwell,
  // For `Method::pls_sqp`, in place of its own update and search:
  powell,
  byrd_tapia_zhang,
};

enum class Variant {
  automatic,
  // Of `Method::sqp`:
  primal,
  // Of `Method::reduced_sqp`:
  two_phase,
  always_correct,
  piecewise,
  update_criterion,
};

enum class MeritKind { automatic, l1, augmented_lagrangian, fletcher };

/// The remedy for a merit function that refuses good steps.
enum class Maratos { automatic, correction, watchdog, none };

/// Of the space that is tangent to equalities.
enum class Basis { automatic, orthogonal, partition };

/// How `Method::sqp` solves its QP, if there are equalities alone.
enum class KktMethod { automatic, direct, range_space, null_space, uzawa, augmented_uzawa };

/// A choice that makes no sense for the method is an error.
struct MinimizeOptions : SmoothOptions {
  Method method = Method::automatic;
  HessianKind hessian = HessianKind::automatic;
  Formula formula = Formula::automatic;
  Variant variant = Variant::automatic;
  MeritKind merit = MeritKind::automatic;
  Maratos maratos = Maratos::automatic;
  Basis basis = Basis::automatic;
  KktMethod kkt_solver = KktMethod::automatic;
  /// The pairs that `Method::l_bfgs` keeps. If unset, 20 up to 1000 variables, and 10 beyond.
  std::optional<Index> memory;
  /// The first step of the first line search, or every step if there is none.
  std::optional<double> step;
  /// A change in each variable (or one for all) that counts as large. If empty, it is estimated.
  Vector x_scale;
  /// An earlier result for a like problem. It supplies the multipliers, the scales, and x in place
  /// of x0.
  const Result* warm_start = nullptr;
  /// Measures the Hessian at a solution, for `Result::covariance`.
  bool covariance = false;
};

/// Finds a local minimum near x0. Throws `std::invalid_argument` if the call is malformed, and
/// lets any exception from the user's functions through.
Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options = {});

}  // namespace talweg
