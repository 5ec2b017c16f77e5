#pragma once

#include <cstdint>
#include <vector>

#include "nlp/derivatives/foresight.hpp"
#include "nlp/derivatives/quotients.hpp"

namespace talweg::detail {

/// The derivatives that the user did not give, as cheap as the solve can afford: forward
/// differences far from a solution, central ones near it, and central ones with a step fitted to
/// each variable when noise or an unusual scale defeats the standard step.
class Differences {
 public:
  enum class Stage : std::uint8_t { forward, central, calibrated };

  Differences(NlpModel& model, const SmoothOptions& options, const Monitor& monitor);

  [[nodiscard]] bool are_needed() const { return !rows_.empty(); }
  /// The positions of the differenced functions among the 1 + m values.
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
  /// A calibration counts as one only near the point where it was made.
  [[nodiscard]] Stage stage(const Point& point) const;

  /// Overwrites the differenced rows of `point.derivatives`; NaN where no quotient exists.
  void differentiate(Point& point);
  /// The same by forward differences with the standard steps, whatever the stage.
  void differentiate_one_sided(Point& point);
  /// Moves to the next stage and differentiates again. `weights` says how much each function
  /// matters, and an error of `goal` over a length is small enough.
  void refine(Point& point, const Vector& weights, double goal);
  /// Keeps the fitted steps, but no longer trusts their measured error.
  void forget_calibration() { is_calibrated_ = false; }
  /// The shortest step, over the length of its variable. It is 0 if no differences are needed.
  [[nodiscard]] double relative_step(const Point& point) const;
  /// Adds the error of each entry of Σ weightᵢ·∇functionᵢ. It leaves out truncation until a
  /// calibration has measured it.
  void add_error(const Point& point, const Vector& weights, Vector& error) const;

 private:
  [[nodiscard]] double step(const Point& point, Index variable) const;
  void calibrate(Point& point, const Vector& weights, double goal);
  void store(Point& point, Index variable, bool is_finite);

  const Bounds& bounds_;
  std::vector<Index> rows_;
  FiniteDifferences quotients_;
  Prefetch prefetch_;
  bool is_central_;
  double noise_;  // relative, as the user gave it
  Vector min_absolute_step_, min_relative_step_;
  Vector amplification_;

  bool is_calibrated_ = false;
  Vector calibrated_x_, calibrated_step_, calibrated_error_;  // empty until a calibration
};

}  // namespace talweg::detail
