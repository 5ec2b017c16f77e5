#pragma once

#include <talweg/least_squares.hpp>

#include "nlp/derivatives/grouped_differences.hpp"
#include "nlp/derivatives/noise.hpp"
#include "nlp/model/point.hpp"
#include "support/arrays.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// The residuals at a point, and their derivatives.
struct Linearization {
  Vector r;
  // Set by `Residuals::differentiate`:
  AnyMatrix J;
  Vector norms;   ///< of the columns
  Vector errors;  ///< the norm of each column's error
  Vector noise;   ///< the error in each residual

  /// How far the heaviest residual outweighs the usual one, or 1 unless that is by very much.
  [[nodiscard]] double imbalance() const {
    const double ratio = max_norm(noise) / typical_size(noise, 0);
    return ratio > 1e6 ? ratio : 1;
  }
};

/// The only caller of the user's residuals and Jacobian. It counts the calls, checks the shapes,
/// fills in a missing Jacobian, and knows how accurate its answers are.
class Residuals {
 public:
  Residuals(const LeastSquaresProblem& problem, const Vector& x0, const SmoothOptions& options,
            Monitor& monitor);

  [[nodiscard]] const Bounds& bounds() const { return bounds_; }
  [[nodiscard]] const Vector& start() const { return start_; }
  [[nodiscard]] bool has_given_jacobian() const { return bool(problem_.jacobian); }
  [[nodiscard]] bool are_differenced() const {
    return !problem_.jacobian && !problem_.complex_residuals;
  }
  [[nodiscard]] bool are_forward_differenced() const { return are_differenced() && !is_central_; }

  /// The most that a variable near zero counts as.
  [[nodiscard]] const Vector& typical() const { return typical_; }
  /// What difference steps refer to, near the point that was differentiated last.
  [[nodiscard]] const Vector& lengths() const { return lengths_; }
  /// The longest of those steps over its length, or 0 if there are none.
  [[nodiscard]] double relative_step() const {
    return are_differenced() ? max_norm(steps_.cwiseQuotient(lengths_)) : 0;
  }
  [[nodiscard]] double relative_noise() const { return relative_noise_; }

  /// x must be within the bounds.
  void evaluate(const Vector& x, Vector& r);
  /// Completes `local`, whose r is at `point.x`, and sets `point.size`. False unless J is finite.
  [[nodiscard]] bool differentiate(Point& point, Linearization& local);

  /// For samples around x, where the residuals are r.
  [[nodiscard]] SampledFunctions sampled(const Vector& x, const Vector& r) {
    return {bounds_, x, r, std::bind_front(&Residuals::evaluate, this)};
  }

  void use_central_differences() { is_central_ = true; }
  /// Measures the noise, unless that was done nearby. True if it is well above what was assumed.
  bool measure_noise(const Point& point, const Vector& r);

 private:
  void difference(const Point& point, Linearization& local);
  void summarize(const Point& point, Linearization& local);
  void require_same_length(Index length);
  void require_differenceable() const;

  const LeastSquaresProblem& problem_;
  Monitor& monitor_;
  Bounds bounds_;
  Vector start_;
  Index length_ = -1;  // of r, once that is known

  Vector typical_, lengths_;
  Vector reaches_;    // the change in each variable that would rival the residuals
  Vector leverage_;   // the change in each variable that would rival the residuals' terms
  double terms_ = 0;  // the size of what makes up the residuals: ‖|r| + |J||x|‖
  Vector noise_x_, measured_noise_;  // empty until measured
  double measured_terms_ = 0;
  double given_noise_, relative_noise_;

  Prefetch foresight_;
  GroupedDifferences differences_;
  bool is_central_;
  Vector min_absolute_step_, min_relative_step_;
  Vector steps_;
  Mask wanted_;
};

}  // namespace talweg::detail
