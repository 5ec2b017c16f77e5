#pragma once

#include <optional>

#include "constrained/subproblem.hpp"
#include "core/progress.hpp"
#include "core/supervisor.hpp"
#include "line_search/l1_merit.hpp"

namespace talweg::detail {

/// Backtracks along the SQP step d until the merit function falls enough. When the curvature of
/// the constraints spoils the full step, it goes on along the arc x + αd + α²e, where e is the
/// second-order correction (Bonnans et al., §17.3). For α ≤ 1 the arc lies in the triangle of x,
/// x + d and x + d + e, and so keeps the bounds and the linear rows.
class ArcSearch {
 public:
  ArcSearch(Supervisor& supervisor, Subproblem& subproblem, const L1Merit& merit);

  /// On success `next` is evaluated and differentiated.
  std::optional<Advance> run(const Point& point, Point& next);

 private:
  [[nodiscard]] double first_alpha(const Point& point) const;
  void place(const Point& point, double alpha, bool is_corrected, Point& next) const;
  [[nodiscard]] bool strays(const Point& point, const Point& next) const;

  Supervisor& supervisor_;
  const Limits& limits_;
  Subproblem& subproblem_;
  const L1Merit& merit_;
  Step correction_;
  double longest_;  // relative to the size of x
};

}  // namespace talweg::detail
