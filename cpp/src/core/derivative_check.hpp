/// Compares the derivatives that the user gave with differences of the values.
#pragma once

#include <optional>

#include "core/evaluator.hpp"

namespace talweg::detail {

struct WrongDerivative {
  std::string name;  ///< as the user knows the entry
  double given;
  double measured;
};

/// Whether the slope of Σ weightᵢ·functionᵢ along one generic direction is right, to a small share
/// of `scale`. It usually takes one evaluation, and a yes is reliable; a no only calls for
/// `find_wrong_derivative`.
bool passes_spot_check(Functions& functions, const Point& point, const Vector& weights,
                       double scale);

/// The entry that is most clearly wrong, if any, at two evaluations a variable or more.
/// With `weights`, only an error that matters beside `scale` counts.
std::optional<WrongDerivative> find_wrong_derivative(Functions& functions, const Point& point);
std::optional<WrongDerivative> find_wrong_derivative(Functions& functions, const Point& point,
                                                     const Vector& weights, double scale);

/// The same for the Hessian, against differences of a gradient that was given.
std::optional<WrongDerivative> find_wrong_hessian(Evaluator& evaluator, const Point& point);

}  // namespace talweg::detail
