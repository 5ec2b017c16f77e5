/// Which variable blocks a simplex step. Both tests are Harris's: they relax each limit by the
/// tolerance, and take the largest pivot among those that then block together.
#pragma once

#include <optional>

#include "convex/simplex/tableau.hpp"

namespace talweg::detail {

/// For the step reduced ← reduced − t·sign·row, with t ≥ 0.
class DualRatioTest {
 public:
  /// Returns the entry of `row` that enters, or nothing if t is unbounded. The step passes boxed
  /// variables, which flip to their other bound, until they have used up `excess`.
  std::optional<Entry> run(const Tableau& tableau, double sign, double excess);
  /// Those that were passed, each with its entry of sign·row.
  [[nodiscard]] const std::vector<Entry>& flips() const { return flips_; }

 private:
  struct Breakpoint {
    double step;
    double relaxed_step;
    Entry rate;
  };
  /// Breakpoints that Harris's rule cannot tell apart.
  struct Group {
    std::size_t first;  // in `flips_`
    Entry steepest;
  };

  void collect(const Tableau& tableau, double sign, double excess);

  std::vector<Breakpoint> breakpoints_;
  std::vector<Group> groups_;
  std::vector<Entry> flips_;
};

/// A basic variable that reaches a bound.
struct Blocker {
  int variable = -1;  ///< −1 for none
  double bound = 0;
  double step = infinity;  ///< negative if it is beyond the bound, within the tolerance
};

/// For a step of the entering variable in the direction of `sign`, whose `column` is computed. A
/// variable that is outside its bounds blocks only at the far one.
Blocker primal_ratio_test(const Tableau& tableau, double sign);

}  // namespace talweg::detail
