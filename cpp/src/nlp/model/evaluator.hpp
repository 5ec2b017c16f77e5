#pragma once

#include <vector>

#include "nlp/derivatives/finite_differences.hpp"
#include "nlp/derivatives/grouped_differences.hpp"
#include "nlp/derivatives/noise.hpp"
#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// A solver's view of a model. It keeps points inside the bounds, fills in missing derivatives,
/// knows how accurate its answers are, and reports a value that is not finite as a plain failure,
/// to which a solver answers with a shorter step.
class Evaluator {
 public:
  enum class Stencil : std::uint8_t { current, one_sided };

  Evaluator(NlpModel& model, const Vector& x0, const SmoothOptions& options, Monitor& monitor);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  [[nodiscard]] const Bounds& bounds() const { return model_.bounds(); }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] NlpModel& model() const { return model_; }
  [[nodiscard]] const FiniteDifferences& differences() const { return differences_; }

  /// How Jacobians are kept from now on. Throws `std::invalid_argument` if dense ones do not fit.
  void choose_storage(bool prefers_sparse);
  /// Storage for a point, with x at the start and nothing evaluated.
  [[nodiscard]] Point make_point() const;

  /// Moves `point.x` into the bounds and sets the values. False unless they are all finite.
  [[nodiscard]] bool evaluate(Point& point);
  /// The same for the rows alone, at an x within the bounds.
  [[nodiscard]] bool evaluate_rows(Point& point);
  /// Sets everything else in an evaluated point. False unless the derivatives are all finite.
  [[nodiscard]] bool differentiate(Point& point, Stencil stencil = Stencil::current);
  /// Sets the derivatives at a point within the bounds, sparing the values if it can.
  [[nodiscard]] bool differentiate_alone(Point& point);

  /// For samples around a point.
  [[nodiscard]] SampledFunctions sampled(const Point& point, Selection selection = Selection::all);

  /// Makes the differences more accurate from here on, for the functions that `weights` says
  /// matter. An error of `goal` over a length is small enough.
  void refine(Point& point, const Vector& weights, double goal);
  /// Measures the noise in the values, unless that was done nearby. True if it proves to be well
  /// above what was assumed.
  bool measure_noise(Point& point, NoiseScale scale = NoiseScale::fine);
  /// Discards what was learnt of the noise and the magnitude of f, for a model that has changed.
  void reset();
  /// The largest relative error of a function, as given or as measured.
  [[nodiscard]] double relative_noise() const { return relative_noise_; }

  /// The error of each entry of Σ weightᵢ·∇functionᵢ, for weights ≥ 0 over the 1 + m functions.
  /// Empty if there is only rounding.
  void derivative_error(const Point& point, const Vector& weights, Vector& error) const;
  /// The rough relative error of a row of derivatives.
  [[nodiscard]] double derivative_accuracy(const Point& point) const;

 private:
  void difference_by_patterns(Point& point);
  bool summarize(Point& point) const;
  void add_noise(Point& point) const;
  void add_rounding_of_fixed_terms(Point& point) const;

  Monitor& monitor_;
  NlpModel& model_;
  Vector start_;
  FiniteDifferences differences_;
  /// For each block of which only the Jacobian's pattern is given.
  std::vector<std::pair<Index, GroupedDifferences>> grouped_differences_;
  Vector sample_;
  AnyMatrix block_jacobian_;
  bool is_sparse_ = false;
  std::vector<Index> fixed_;
  double given_noise_, relative_noise_;
  double start_f_ = not_a_number;  // its absolute value
  // Empty until measured. The noise shrinks in proportion when a function falls below that value.
  Vector noise_x_, measured_noise_, measured_values_;
};

}  // namespace talweg::detail
