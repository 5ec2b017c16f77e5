#pragma once

#include <vector>

#include "core/differences.hpp"
#include "core/functions.hpp"

namespace talweg::detail {

/// A solver's view of the problem. It keeps points inside the bounds, fills in missing derivatives,
/// knows how accurate its answers are, and reports a value that is not finite as a plain failure,
/// to which a solver answers with a shorter step.
class Evaluator {
 public:
  Evaluator(const Problem& problem, const Vector& x0, const DifferenceOptions& options,
            Monitor& monitor);

  [[nodiscard]] const Limits& limits() const { return functions_.limits(); }
  [[nodiscard]] Monitor& monitor() { return monitor_; }
  [[nodiscard]] const Monitor& monitor() const { return monitor_; }
  [[nodiscard]] Functions& functions() { return functions_; }
  [[nodiscard]] const Functions& functions() const { return functions_; }
  [[nodiscard]] const Differences& differences() const { return differences_; }

  /// How Jacobians are kept from now on. Throws `std::invalid_argument` if dense ones would not
  /// fit.
  void choose_storage(bool prefers_sparse);
  /// Storage for a point, with x at the start and nothing evaluated.
  [[nodiscard]] Point make_point() const;

  /// Moves `point.x` into the bounds and sets the values. False unless they are all finite.
  [[nodiscard]] bool evaluate(Point& point);
  /// The same for the rows alone, at an x within the bounds.
  [[nodiscard]] bool evaluate_rows(Point& point);
  /// Sets everything else in an evaluated point. False unless the derivatives are all finite.
  [[nodiscard]] bool differentiate(Point& point);
  /// Sets the derivatives at a point within the bounds, sparing the values if it can.
  [[nodiscard]] bool differentiate_alone(Point& point);

  /// Makes the differences more accurate from here on, for the functions that `weights` says
  /// matter. False if they cannot be.
  bool sharpen(Point& point, const Vector& weights);
  /// Measures the noise in the values, unless that was done nearby. True if it proves to be well
  /// above what was assumed.
  bool measure_noise(Point& point);
  void forget_noise() { noise_x_.resize(0); }

  /// Whether no differences are needed, and no noise has been measured.
  [[nodiscard]] bool has_exact_derivatives() const {
    return !differences_.are_needed() && noise_x_.size() == 0;
  }
  [[nodiscard]] bool has_differenced_rows() const {
    return differences_.are_needed() && differences_.rows().back() > 0;
  }
  /// The error of each entry of Σ weightᵢ·∇functionᵢ, for weights ≥ 0 over the 1 + m functions.
  void derivative_error(const Point& point, const Vector& weights, Vector& error) const;
  /// The rough relative error of a row of derivatives.
  [[nodiscard]] double derivative_accuracy(const Point& point) const;

 private:
  bool summarize(Point& point) const;
  void add_rounding_of_fixed_terms(Point& point) const;

  Monitor& monitor_;
  Functions functions_;
  Differences differences_;
  bool is_sparse_ = false;
  std::vector<Index> fixed_;
  double start_f_ = not_a_number;    // its absolute value
  Vector noise_x_, measured_noise_;  // empty until measured
};

}  // namespace talweg::detail
