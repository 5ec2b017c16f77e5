/// What `minimize` does when no method is named: it picks one by the size and the derivatives
/// given, and goes on with another when that crawls, stalls or ends locally infeasible.
#pragma once

#include "nlp/methods.hpp"

namespace talweg::detail {

Method first_choice(const NlpModel& model);

/// `methods.begin(first)` must have been called.
Stop run_default(Methods& methods, Termination& termination, Point& point, Method first);

}  // namespace talweg::detail
