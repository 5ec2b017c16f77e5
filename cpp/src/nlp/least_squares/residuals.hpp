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

  /// The largest noise over the median one, if that exceeds 10⁶, and otherwise 1.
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

  /// The typical magnitude of each variable: |x₀|, or a default where that is 0.
  [[nodiscard]] const Vector& typical() const { return typical_; }
  /// The lengths that difference steps are relative to, at the point last differentiated.
  [[nodiscard]] const Vector& lengths() const { return lengths_; }
  /// The longest of those steps over its length, or 0 if there are none.
  [[nodiscard]] double relative_step() const {
    return are_differenced() ? max_norm(steps_.cwiseQuotient(lengths_)) : 0;
  }
  [[nodiscard]] double relative_noise() const { return relative_noise_; }

  /// x must be within the bounds.
  void evaluate(const Vector& x, Vector& r);
  /// For a caller that has counted the call.
  void evaluate_uncounted(const Vector& x, Vector& r);
  /// Completes `local`, whose r is at `point.x`, and sets `point.scale`. False unless J is finite.
  [[nodiscard]] bool differentiate(Point& point, Linearization& local);

  /// For samples around x, where the residuals are r.
  [[nodiscard]] SampledFunctions sampled(const Vector& x, const Vector& r) {
    return {bounds_, x, r, std::bind_front(&Residuals::sample, this)};
  }

  void use_central_differences() { is_central_ = true; }
  /// From now on a step grows until truncation shows, which costs more calls. False if that changes
  /// nothing.
  bool seek_every_digit();
  /// Measures the noise, unless that was done nearby. True if it is well above what was assumed.
  bool measure_noise(const Point& point, const Vector& r);

 private:
  void before_sample();
  void sample(const Vector& x, Vector& r);
  void difference(const Point& point, Linearization& local);
  void summarize(const Point& point, Linearization& local);
  bool shorten_lengths_to_bends(const Vector& x, const Vector& r);
  void require_same_length(Index length);
  void require_differenceable() const;

  const LeastSquaresProblem& problem_;
  Monitor& monitor_;
  Bounds bounds_;
  Vector start_;
  Index length_ = -1;  // of r, once that is known

  Vector typical_, lengths_;
  Vector residual_lengths_;          // ‖r‖/‖Jⱼ‖: the change in xⱼ that moves r by its own size
  Vector term_lengths_;              // terms/‖Jⱼ‖
  Vector signal_lengths_;            // max_signals·signal/‖Jⱼ‖
  Vector bend_lengths_;              // infinite until measured
  double terms_ = 0;                 // ‖|r| + |J||x|‖, to which the rounding in r is proportional
  Vector noise_x_, measured_noise_;  // empty until measured
  double measured_terms_ = 0;
  double given_noise_, relative_noise_;

  Prefetch prefetch_;
  GroupedDifferences differences_;
  bool counts_samples_, is_central_;
  bool wants_every_digit_ = false;
  Vector min_absolute_step_, min_relative_step_;
  Vector steps_;
  Mask wanted_;
};

/// The cost ½s²·Σρ(zᵢ) with zᵢ = (rᵢ/s)², for the loss ρ and its scale s.
class Cost {
 public:
  explicit Cost(const Loss& loss);

  [[nodiscard]] bool is_robust() const { return loss_.custom || loss_.kind != Loss::Kind::linear; }
  double of(const Vector& r);
  /// Replaces r and J by those of a weighted sum of squares with the same gradient. Row i of J gets
  /// the weight √(ρ′ + 2zρ″).
  void weigh(Linearization& local);
  /// Undoes that for J and its errors, which were weighed at r.
  void unweigh(const Vector& r, Linearization& local);
  struct Variance {
    double value = not_a_number;
    bool is_reliable = true;
  };
  /// The s² in the covariance s²(JᵀJ)⁻¹ of a fit that has so many free parameters.
  Variance variance(const Vector& r, Index parameters);

 private:
  void tabulate(const Vector& r);
  void find_weights(const Vector& r);
  /// Of half the loss, by the residual.
  [[nodiscard]] auto curvatures() const {
    return rho_.row(1).transpose().array() + 2 * z_.array() * rho_.row(2).transpose().array();
  }

  const Loss& loss_;
  Vector z_;
  RowMatrix rho_;
  Vector weights_;
};

}  // namespace talweg::detail
