/// The watchdog technique against the Maratos effect. A full step that the merit function refuses
/// is taken anyway, as a relaxed step, and revoked unless the next step makes up for it. So the
/// merit may rise once, but falls enough within three iterations, and α = 1 near a solution.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), §5.5, with step (2a). Departures:
/// - When the relaxed step is revoked, the second point is dropped at once, since nothing uses it.
/// - The test (5.32) takes ‖c‖₁, as the merit function does. `sqp` has no basis, and gives it the
///   residual of the optimality conditions.
#pragma once

#include <cstdint>
#include <functional>

#include "nlp/globalization/backtracking.hpp"

namespace talweg::detail {

class Watchdog final : public Search {
 public:
  /// How far a differentiated point is from the optimality conditions.
  using Residual = std::function<double(const Point& point, const Step& step)>;

  Watchdog(Termination& termination, Merit& merit, const Backtracking::Rule& rule,
           Residual residual)
      : termination_(termination),
        merit_(merit),
        search_(termination, merit, rule),
        residual_(std::move(residual)) {}

  /// A result with α = 0 has revoked the relaxed step, and lies along it, not along `step`.
  std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) override;

 private:
  enum class Phase : std::uint8_t {
    may_relax,
    after_relaxed_step,
    must_descend,  ///< the merit is below the anchor's, but not by enough: no relaxed step
  };

  std::optional<AcceptedStep> search_or_relax(const Point& point, const Step& step, Point& next);
  std::optional<AcceptedStep> confirm_or_revoke(const Point& point, const Step& step, Point& next);

  Termination& termination_;
  Merit& merit_;
  Backtracking search_;
  Residual residual_;

  Phase phase_ = Phase::may_relax;
  Vector last_x_;  // where the last search ended
  // Where the relaxed step began.
  Point anchor_;
  Step anchor_step_;
  double anchor_slope_ = 0;
};

}  // namespace talweg::detail
