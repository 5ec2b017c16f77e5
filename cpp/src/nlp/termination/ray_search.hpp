#pragma once

#include <functional>
#include <optional>

#include "nlp/model/smooth_objective.hpp"
#include "nlp/termination/active_face.hpp"

namespace talweg::detail {

/// Looks along rays from a candidate for a feasible point that is significantly better.
///
/// A gain is significant if it exceeds the noise and the duality gap by τφ. Far from the candidate,
/// a smaller one is: it shows a variable that is wrong, although f hardly depends on it.
class RaySearch {
 public:
  /// `minor_gain` is that smaller amount.
  RaySearch(SmoothObjective& objective, const KktCandidate& at, ActiveFace& face,
            double minor_gain);

  /// Raises the gain that counts as noise.
  void discount(double gain) { noise_ += gain; }
  /// From now on a minor gain counts near the candidate too.
  void count_short_steps() { min_distance_ = 0; }
  [[nodiscard]] double noise() const { return noise_; }
  [[nodiscard]] bool is_significant(double gain, const Vector& step) const;
  /// Whether trials return to the strongly active inequalities, or need only satisfy them.
  void set_follows_face(bool follows) { follows_face_ = follows; }

  /// What a step gains once it is made feasible. Nothing if that fails.
  std::optional<double> gain_of(const Vector& step);
  /// Tries ever longer multiples of a step until f rises, and returns the last.
  /// With `across`, a trial that rises is corrected by that function of the Lagrangian's gradient.
  using Correction = std::function<Vector(const Vector& gradient)>;
  Vector extrapolate(Vector step, const Correction& across = {});
  /// Shortens a step until it gains, or noise hides its predicted gain. A gain is extrapolated.
  void backtrack(Vector step, double predicted);

  /// The best point with a significant gain, or else an empty vector.
  [[nodiscard]] const Vector& better_x() const { return better_x_; }
  [[nodiscard]] double best_gain() const { return best_gain_; }
  /// The fall of the Lagrangian over the last step, before the rows were restored.
  [[nodiscard]] double lagrangian_gain() const { return lagrangian_gain_; }
  [[nodiscard]] bool has_succeeded() const { return better_x_.size() > 0; }

 private:
  std::optional<double> corrected_gain_of(const Vector& step, const Correction& across);
  bool restore_feasibility();
  [[nodiscard]] Vector row_errors(bool aims_inside) const;

  SmoothObjective& objective_;
  const KktCandidate& at_;
  ActiveFace& face_;
  double noise_, minor_gain_, min_distance_;
  bool follows_face_ = true;
  bool has_corrected_ = false;  // on this ray, which then bends and needs shorter strides
  Point trial_;
  Vector allowed_;  // the violation of each row

  Vector better_x_;
  double lagrangian_gain_ = 0;
  double best_gain_ = 0;
};

}  // namespace talweg::detail
