/// Checks of the user's rays. Each names the first that is at fault.
#pragma once

#include "tomography/tracer.hpp"

namespace talweg::detail {

void require_traceable(const tomography::Survey& survey, const tomography::Reflector& reflector,
                       const Tracer& tracer, Index threads);
void require_possible(const tomography::Survey& survey, const Vector& times);

}  // namespace talweg::detail
