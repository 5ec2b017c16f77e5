/// Reduced SQP. The step is h + v, with h = −Z⁻B⁻¹g along the constraints and v = −A⁻c towards
/// them. B estimates the reduced Hessian alone, and so has order n − m.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), Algorithm 2.1. Departures:
/// - The paper assumes sᵀy > 0, which holds only near a solution. Elsewhere the update is damped.
/// - B starts from the size of the gradient and is scaled by the first pair, so that the units of
///   f do not matter. It restarts when it degenerates or its coordinates change.
/// - The length of h is limited by the steps that the search has accepted. One step size serves h
///   and v, so an h that is far too long would keep v from ever restoring the constraints.
/// - The merit function is weighed with `RestoringMultipliers`.
/// - The steps of a revocation by the watchdog give no update, since neither starts at the
///   iterate.
/// - The basis may be a partition, as in the book of Bonnans et al.
#pragma once

#include <cstdint>

#include "nlp/sqp/equality/iteration.hpp"
#include "nlp/sqp/equality/reduced_estimate.hpp"
#include "nlp/sqp/equality/restoring_multipliers.hpp"

namespace talweg::detail {

class ReducedSqp final : public EqualityMethod {
 public:
  /// Where B gets its pairs.
  enum class Pairs : std::uint8_t {
    /// From the gradient at x + αh, which is a second one in each iteration.
    tangent,
    /// From the gradient at the next iterate, and only if the step is nearly tangent (Bonnans,
    /// Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.3). The book leaves
    /// open how to tighten that criterion, and how to search. Here it halves at each update, and
    /// the search is that of Byrd and Nocedal, whose correction stands for the book's restoration
    /// from x + t.
    update_criterion,
  };

  ReducedSqp(Evaluator& evaluator, Merit& merit, Search& search, Pairs pairs);

  std::optional<Advance> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  void learn_from_tangent(const Point& point, const TangentSpace& space, const Vector& s);
  void learn_if_tangent(const Point& point, TangentSpace& space, const Vector& s,
                        const Point& next);

  Evaluator& evaluator_;
  Merit& merit_;
  Search& search_;
  Pairs pairs_;
  ReducedEstimate estimate_;
  RestoringMultipliers multipliers_;
  Point probe_;
  double longest_tangent_ = infinity;
  double max_restoration_ = 1;  // over the tangent step, for an update
};

}  // namespace talweg::detail
