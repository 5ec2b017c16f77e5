#pragma once

#include <optional>

#include "core/derivative_check.hpp"
#include "least_squares/residuals.hpp"

namespace talweg::detail {

/// An entry of the user's Jacobian that differences clearly contradict, if any. Two evaluations
/// along one generic direction tell whether there is one, and halving the variables finds it.
std::optional<WrongDerivative> find_wrong_entry(Residuals& residuals, const Point& point,
                                                const Linearization& local);

}  // namespace talweg::detail
