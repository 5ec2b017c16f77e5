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
};

/// lower ≤ values(x) ≤ upper. The first call of `values` sets the number of rows by resizing
/// its output. Derivatives are optional, as for the objective.
struct NonlinearConstraint {
  std::function<void(const Vector& x, Vector& values)> values;
  std::function<void(const Vector& x, Eigen::Ref<RowMatrix> jacobian)> jacobian;
  std::function<void(const ComplexVector& x, ComplexVector& values)> complex_values;
  Vector lower, upper;
};

/// lower ≤ Ax ≤ upper.
struct LinearConstraint {
  RowMatrix A;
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
};

enum class Method { automatic, sqp };

/// How derivatives that are not given are approximated at first. The solver refines both choices
/// when it needs more accuracy.
struct DifferenceOptions {
  bool central = false;
  /// The least step of each variable (or one for all), absolute and relative to its size.
  Vector absolute_step, relative_step;
};

struct MinimizeOptions : Options {
  Method method = Method::automatic;
  DifferenceOptions differences;
};

/// Finds a local minimum near x0. Throws `std::invalid_argument` if the call is malformed, and
/// lets any exception from the user's functions through.
Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options = {});

}  // namespace talweg
