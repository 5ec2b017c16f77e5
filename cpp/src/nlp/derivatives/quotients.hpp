#pragma once

#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// Difference quotients of the selected functions along one variable. Every sample lies inside the
/// bounds, and a side on which the functions are not finite is avoided. Where both are outside the
/// domain of f, the quotient is taken a little way off. Vectors run over all 1 + m functions, and
/// are zero where not selected.
class FiniteDifferences {
 public:
  FiniteDifferences(NlpModel& model, Selection selection);

  // Each is false if no finite samples were found.
  /// Error O(step), from one sample.
  bool forward(const Point& point, Index variable, double step);
  /// Error O(step²), from two samples: one each side, or both on the side that has room.
  bool central(const Point& point, Index variable, double step);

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
  struct Level {
    double step;
    Vector slopes, curvatures;
    double noise;  // what the noise in the values may add to the weighted slopes
    bool is_flat;
    bool is_finite;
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
  Level level(const Point& point, Index variable, double step, const Vector& weights);

  NlpModel& model_;
  Selection selection_;
  Vector x_;
  Sample near_, far_;
  Vector slopes_, curvatures_;
  double amplification_ = 0;
};

}  // namespace talweg::detail
