/// The watchdog technique. A full step that the merit function refuses is taken on credit, and
/// revoked unless the next step makes up for it. So the merit may rise once, but falls enough
/// within three iterations, and the steps near a solution are whole.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), §5.5, with step (2a). Departures:
/// - When the credit is revoked, the second point is dropped at once, since nothing uses it.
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
           Residual residual);

  /// A result with α = 0 has gone back, and lies along the step that was taken on credit.
  std::optional<Advance> run(const Point& point, const Step& step, Point& next) override;

 private:
  enum class Credit : std::uint8_t { available, owed, refused };

  std::optional<Advance> step_or_borrow(const Point& point, const Step& step, Point& next);
  std::optional<Advance> repay(const Point& point, const Step& step, Point& next);

  Termination& termination_;
  Merit& merit_;
  Backtracking search_;
  Residual residual_;

  Credit credit_ = Credit::available;
  Vector last_x_;  // where the last search ended
  // Where the credit was taken.
  Point anchor_;
  Step anchor_step_;
  double anchor_slope_ = 0;
};

}  // namespace talweg::detail
