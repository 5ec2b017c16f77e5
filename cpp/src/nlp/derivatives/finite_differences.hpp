#pragma once

#include <cstdint>
#include <vector>

#include "nlp/derivatives/difference_step.hpp"
#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// Difference quotients of the selected functions along one variable. Every sample lies inside the
/// bounds, and a side on which the functions are not finite is avoided. Where both are outside the
/// domain of f, the quotient is taken a little way off. Vectors run over all 1 + m functions, and
/// are zero where not selected.
class DifferenceQuotients {
 public:
  DifferenceQuotients(NlpModel& model, Selection selection)
      : model_(model), selection_(selection) {}

  // Each is false if no finite samples were found.
  /// Error O(step), from one sample.
  bool forward(const Point& point, Index variable, double step);
  /// Error O(step²), from two samples: one each side, or both on the side that has room.
  bool central(const Point& point, Index variable, double step);
  /// The same. A calibration at this point then begins with its samples, and spares those calls.
  bool central_and_keep(const Point& point, Index variable, double step);

  /// Adds the points at which `forward` or `central` is sure to call every selected function.
  void list_samples(const Point& point, Index variable, double step, bool is_central,
                    std::vector<Vector>& samples) const;

  /// The last quotient.
  [[nodiscard]] const Vector& slopes() const { return slopes_; }
  /// What an error of 1 in each value could add to it.
  [[nodiscard]] double amplification() const { return amplification_; }

  struct Calibration {
    double step;
    double error;       ///< of Σ weightᵢ·|slopeᵢ|; infinite if there is no finite quotient
    Vector curvatures;  ///< of each function; 0 where noise or a kink hides it
  };
  /// Finds the central step at which noise and truncation balance for the weighted functions, by
  /// comparing steps a factor ten apart. It ends early at an error of `goal`, and leaves its
  /// quotient in `slopes`.
  Calibration calibrate(const Point& point, Index variable, double step, const Vector& weights,
                        double goal);
  void list_calibration_samples(const Point& point, Index variable, double step,
                                std::vector<Vector>& samples) const;

 private:
  struct Sample {
    double offset = 0;
    Vector change;
  };
  struct KeptPair {
    double step = 0;
    Sample near, far;
  };
  struct Level {
    double step;
    Vector slopes, curvatures;
    double noise = infinity;  // what the noise in the values may add to the weighted slopes
    // What the rounding of the samples may add. Far up the walls of a valley it hides the slope.
    double cancellation = 0;
    bool is_flat = false;
    bool is_finite = false;
  };

  struct Stencil {
    double offset;    // of the first sample
    bool is_centred;  // whether there is room for its mirror image
  };

  [[nodiscard]] Stencil central_stencil(const Point& point, Index variable, double step) const;
  void move(Vector& x, Index variable, double offset) const;
  bool sample(const Point& point, Index variable, double offset, Sample& sample);
  bool sample_back(const Point& point, Index variable, double offset);
  bool sample_from(const Vector& x, const Vector& values, Index variable, double offset,
                   Sample& sample);
  /// Takes `near_` and, for a pair, `far_` at twice its offset.
  bool sample_shifted(const Point& point, Index variable, double offset, bool is_pair);
  [[nodiscard]] double room(const Point& point, Index variable, double side) const;
  [[nodiscard]] double roomier_side(const Point& point, Index variable, double step) const;
  void fit_parabola();
  [[nodiscard]] bool has_kept(const Point& point, Index variable, double step) const;
  Level level(const Point& point, Index variable, double step, const Vector& weights);

  NlpModel& model_;
  Selection selection_;
  Vector x_;
  Sample near_, far_;
  Vector slopes_, curvatures_;
  double amplification_ = 0;
  Vector kept_x_;
  std::vector<KeptPair> kept_;  // for each variable
};

/// The derivatives that the user did not give, as cheap as the solve can afford: forward
/// differences far from a solution, central ones near it, and central ones with a step fitted to
/// each variable when noise or an unusual scale defeats the standard step.
class FiniteDifferences {
 public:
  enum class Stage : std::uint8_t { forward, central, calibrated };

  FiniteDifferences(NlpModel& model, const SmoothOptions& options, const Monitor& monitor);

  [[nodiscard]] bool are_needed() const { return !rows_.empty(); }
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
  std::vector<Index> rows_;  // the differenced functions, among the 1 + m
  DifferenceQuotients quotients_;
  Prefetch prefetch_;
  bool is_central_;
  double noise_;  // relative, as the user gave it
  Vector min_absolute_step_, min_relative_step_;
  Vector amplification_;

  bool is_calibrated_ = false;
  Vector calibrated_x_, calibrated_step_, calibrated_error_;  // empty until a calibration
};

}  // namespace talweg::detail
