/// The Wolfe, Goldstein, Armijo and exact line searches on q(t) = f(x + td) − f(x). One bracketing
/// loop serves them all: a rule calls each trial too short, too long or good, and a safeguarded
/// cubic or quadratic fit proposes the next.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 3.3 and §3.2 to §3.5. Departures:
/// - The cubic fit takes the other root than the book prints, which is the maximum.
/// - An extrapolation follows the fit, and grows the step tenfold only where there is none.
/// - Where q sinks into the noise of f, the slope decides alone. That reaches gradients far below
///   the square root of the rounding error.
/// - A trial at which f is not finite is too long.
#pragma once

#include <optional>
#include <talweg/options.hpp>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The function that is searched.
class Line {
 public:
  virtual ~Line() = default;

  /// Moves to t, and returns q(t). NaN where f is not finite.
  virtual double value(double t) = 0;
  /// q′ where `value` moved last. NaN if it is not finite.
  virtual double slope() = 0;
  /// The first-order prediction of that value: t·q′(0), unless the line is projected onto bounds.
  [[nodiscard]] virtual double linear_value(double t, double first_slope) const {
    return t * first_slope;
  }
};

struct Trial {
  double t = 0;
  double value = 0;
  double slope = not_a_number;  ///< NaN if unknown
};

struct SearchRule {
  LineSearch kind = LineSearch::wolfe;
  /// The m₂ of Wolfe's curvature condition q′(t) ≥ m₂·q′(0).
  double wolfe_fraction = 0.9;
  /// Whether q′(t) ≤ −m₂·q′(0) must hold too, as in the strong Wolfe conditions.
  bool is_strong_wolfe = false;
  /// Whether to compute q′ at a trial that is too long, for the sake of the fit.
  bool has_cheap_slope = true;
};

/// The minimizer of the cubic through two trials, or of the parabola if `b` has no slope. NaN if
/// there is none.
double fit_minimum(const Trial& a, const Trial& b);

/// Searches from the step `first`, for `slope` = q′(0) < 0. It leaves the line at the trial that it
/// returns, with the slope computed. If the rule cannot be met, that is the longest trial known to
/// descend, or nothing.
std::optional<Trial> search(Line& line, const SearchRule& rule, double first, double slope,
                            double noise);

}  // namespace talweg::detail
