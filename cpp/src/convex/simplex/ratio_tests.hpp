/// The ratio tests of the simplex methods. Both are Harris's two-pass test: relax each bound by the
/// tolerance, and take the largest pivot among the variables that block within the relaxed step.
///
/// Follows Harris, Pivot selection methods of the Devex LP code (1973).
#pragma once

#include <optional>

#include "convex/simplex/basis_state.hpp"

namespace talweg::detail {

/// The bound-flipping (long-step) ratio test, for reduced ← reduced − t·sign·row with t ≥ 0.
class DualRatioTest {
 public:
  /// Returns the entry of `row` that enters, or nothing if t is unbounded. The step passes boxed
  /// variables, which flip to their other bound, until they have used up the leaving `violation`.
  std::optional<Entry> run(const BasisState& state, double sign, double violation);
  /// Those that were passed, each with its entry of sign·row.
  [[nodiscard]] const std::vector<Entry>& flips() const { return flips_; }

 private:
  struct Breakpoint {
    double step;
    double relaxed_step;
    Entry rate;
  };
  /// Breakpoints within one relaxed step.
  struct Group {
    std::size_t first;  // in `flips_`
    Entry pivot;
  };

  void collect(const BasisState& state, double sign, double violation);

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
Blocker primal_ratio_test(const BasisState& state, double sign);

}  // namespace talweg::detail
