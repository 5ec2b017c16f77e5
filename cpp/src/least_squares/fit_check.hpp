/// The test that a fit must pass to be called solved. It depends on the units of neither the
/// residuals nor the variables.
///
/// The residual must be orthogonal to each column of J that a bound does not hold, to a cosine of
/// the tolerance, beyond the noise in r and the error of J. Or else the residual must have
/// vanished.
///
/// A column may itself vanish at a minimum, as that of x² + 1 does, and its cosine then means
/// nothing. The root of the measured curvature of the cost stands in for its norm. Without
/// that, a plateau is no success.
#pragma once

#include "least_squares/residuals.hpp"

namespace talweg::detail {

struct FitAssessment {
  double stationarity = 0;  ///< the largest free entry of the gradient
  double cosine = 0;        ///< the largest
  bool has_vanished = false;
  bool is_optimal = false;
};

class FitCheck {
 public:
  /// A measured curvature is applied this far away, relative to each variable's size.
  static constexpr double curvature_radius = 1e-4;

  FitCheck(const Limits& limits, double tolerance, bool is_differenced);

  const FitAssessment& assess(const Point& point, const Linearization& local);
  /// Whether the Gauss–Newton step h, which would lower the cost by `decrease`, is too small to
  /// matter. Small cosines alone leave digits of an ill-conditioned fit wrong.
  [[nodiscard]] bool is_polished(const Point& point, const Linearization& local, const Vector& h,
                                 double decrease) const;
  /// The cost's second derivative along a variable, for tests near `point`.
  void set_curvature(const Point& point, Index variable, double curvature);

  // All of the last assessment.
  [[nodiscard]] const FitAssessment& assessment() const { return assessment_; }
  [[nodiscard]] const Mask& free() const { return free_; }
  [[nodiscard]] const Mask& failing() const { return failing_; }

 private:
  bool nears_singular_root(double norm, double weakest_effect);
  void update_noise(const Point& point, const Linearization& local, double norm);
  void fail_plateaus(const Linearization& local);

  const Limits& limits_;
  double tolerance_;
  bool is_differenced_;
  Mask has_mattered_;  // whether each column was ever nonzero
  double first_norm_ = not_a_number;
  double first_tiny_norm_ = 0;     // of those in a row
  double least_terms_ = infinity;  // the size of what makes up the residuals, at any iterate
  Vector curvature_x_, curvature_roots_;

  FitAssessment assessment_;
  double noise_ = 0;
  Vector terms_;  // of each entry of the gradient
  Mask free_, failing_;
};

}  // namespace talweg::detail
