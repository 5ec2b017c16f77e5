/// The loop and the second-order correction of the null-space methods for
///
///     minimize f(x)   subject to   c(x) = 0,
///
/// which split their step into a tangent part and a restoration. All need a Jacobian of full rank.
#pragma once

#include <cstdint>

#include "nlp/globalization/backtracking.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

class EqualityMethod {
 public:
  virtual ~EqualityMethod() = default;

  /// One iteration. `space` is at `point`, and may be moved. On success `next` is differentiated.
  virtual std::optional<AcceptedStep> step(const Point& point, TangentSpace& space,
                                           Point& next) = 0;
  /// Drops what earlier steps have gathered.
  virtual void reset(const Point& point) = 0;
};

/// Runs the method as a `Stepper`, with the least-squares multipliers.
Stop iterate(Termination& termination, Point& point, TangentSpace& space, EqualityMethod& method);

/// Backtracking with the second-order correction w = −A⁻c(x + d). If x + d + w is refused too, the
/// search goes on along d, and not along an arc.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), Algorithm 5.1 and Theorem 5.6.
class NullSpaceCorrection final : public Search {
 public:
  /// Whether to correct only a full step that is refused, or each one before it is tried.
  enum class When : std::uint8_t { refused, always };

  /// `space` must be at the point from which a search starts.
  NullSpaceCorrection(Termination& termination, const TangentSpace& space, Merit& merit,
                      const Backtracking::Rule& rule, When when)
      : evaluator_(termination.evaluator()),
        space_(space),
        search_(termination, merit, rule),
        when_(when) {}

  std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) override;

 private:
  /// `next` holds the rows at x + d.
  std::optional<AcceptedStep> attempt_correction(Point& next);

  Evaluator& evaluator_;
  const TangentSpace& space_;
  Backtracking search_;
  When when_;
};

}  // namespace talweg::detail
