/// The loop of every bundle method. The master problem gives a candidate and a predicted decrease
/// δ. If h decreases by a fraction of δ, the candidate becomes the stability centre (a serious
/// step). Otherwise only its cut joins the bundle (a null step).
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 10.1 and, with constraints, §11.2.2. Departures:
/// - δ is the model's own decrease, without the proximal term, for all stabilizations.
/// - δ can be small far from the solution, if the step is short. The steps are then lengthened.
/// - If that does not help, or the aggregate is small only for the scaling of the variables, any
///   method goes on by proximal steps in the `SubgradientMetric`.
/// - A candidate at which an oracle fails is followed by a shorter one.
/// - Steps on the improvement function are short where a constraint is flat compared with f. The
///   method then restarts with that constraint scaled up.
#pragma once

#include "nonsmooth/stabilization.hpp"
#include "nonsmooth/termination.hpp"

namespace talweg::detail {

/// When to switch to the `SubgradientMetric`. It outlasts a restart.
struct Rescaling {
  /// Whether badly scaled variables are reason enough, or only a stall or a doubtful success.
  bool is_eager;
  Index next_check = 20;  ///< the iteration at which the scaling is next checked
  Index null_steps = 0;   ///< since the last check
  std::optional<SubgradientMetric> metric{};
};

/// Returns nothing to ask for a restart with the constraints scaled up.
std::optional<Status> run_bundle_method(Oracles& oracles, Bundle& bundle,
                                        Stabilization& stabilization, Rescaling& rescaling,
                                        NonsmoothTermination& termination, Monitor& monitor);

}  // namespace talweg::detail
