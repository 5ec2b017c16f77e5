/// The loop of every bundle method. A stabilization proposes a candidate from the model. If the
/// function falls by a share of what the model promised, the candidate becomes the centre (a
/// serious step); in any case its cut joins the model.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 10.1 and, with constraints, §11.2.2. Departures:
/// - The predicted decrease is the model's own, without the proximal term, for all stabilizations.
/// - A short step can promise little far from the solution. The steps are then stretched.
/// - If that does not help, or the aggregate is small only for the scaling of the variables, any
///   method goes on by proximal steps in the `Metric` of its subgradients.
/// - A candidate at which an oracle fails is followed by a shorter one.
/// - The improvement function crawls where a constraint is flat beside f. The method then starts
///   afresh with a steeper one.
/// - A disaggregate model (Remark 11.2) is minimized by cuts drawn from it, so that the subproblem
///   keeps its size whatever the number of blocks.
#pragma once

#include "nonsmooth/nonsmooth_termination.hpp"

namespace talweg::detail {

/// What one round of the method leaves to the next.
struct Rescaling {
  /// Whether uneven units are reason enough, or only a stall or a doubtful success.
  bool is_eager;
  Index next_look = 20;  ///< at the units, as a count of iterations
  Index null_steps = 0;  ///< since the last look
  std::optional<Metric> metric{};
};

/// Returns nothing when the constraints should be made steeper.
std::optional<Status> run_bundle_method(Oracles& oracles, Bundle& bundle,
                                        Stabilization& stabilization, Rescaling& rescaling,
                                        NonsmoothTermination& termination, Monitor& monitor);

}  // namespace talweg::detail
