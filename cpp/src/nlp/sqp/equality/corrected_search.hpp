/// Backtracking with Byrd and Nocedal's second-order correction w = −A⁻c(x + d). If x + d + w is
/// refused too, the search goes on along d, and not along an arc.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), Algorithm 5.1 and Theorem 5.6.
#pragma once

#include <cstdint>

#include "nlp/globalization/backtracking.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"

namespace talweg::detail {

class CorrectedSearch final : public Search {
 public:
  enum class When : std::uint8_t { refused, always };

  /// `space` must be at the point from which a search starts.
  CorrectedSearch(Termination& termination, const TangentSpace& space, Merit& merit,
                  const Backtracking::Rule& rule, When when)
      : evaluator_(termination.evaluator()),
        space_(space),
        search_(termination, merit, rule),
        when_(when) {}

  std::optional<Advance> run(const Point& point, const Step& step, Point& next) override;

 private:
  /// `next` holds the rows at x + d.
  std::optional<Advance> attempt_correction(Point& next);

  Evaluator& evaluator_;
  const TangentSpace& space_;
  Backtracking search_;
  When when_;
};

}  // namespace talweg::detail
