/// Which problems and which options each method of `minimize` takes.
#pragma once

#include <string_view>
#include <talweg/minimize.hpp>

#include "nlp/model/point.hpp"

namespace talweg::detail {

std::string_view name_of(Method method);

/// Throws `std::invalid_argument` if an option makes no sense for the method.
void require_fitting_options(const MinimizeOptions& options);
/// Throws `std::invalid_argument`, naming a method that fits, if this one does not.
void require_fitting_problem(const MinimizeOptions& options, const Bounds& bounds);

}  // namespace talweg::detail
