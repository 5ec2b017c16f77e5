#pragma once

#include "nonsmooth/bundle.hpp"

namespace talweg::detail {

/// The solution of a stabilized subproblem, whose weights are left in the bundle.
struct Candidate {
  Vector step;
  /// δ: how far the model falls along it.
  double decrease = 0;
  /// ŝ and ε, with the linear constraints and the bounds: h(x + d) ≥ h(x) + ŝᵀd − ε where those
  /// hold.
  Vector aggregate;
  double error = 0;
  Vector bound_multipliers;

  /// The least of the aggregate's line over the bounds. Entries of ŝ up to `noise` count as 0.
  [[nodiscard]] double lower_bound(const Bundle& bundle, double noise = 0) const {
    const Eigen::ArrayXd s = aggregate;
    const auto ends = (s > 0).select(bundle.lowest_step(), bundle.highest_step()).array();
    return bundle.centre().f() - error + (s.abs() > noise).select(s * ends, 0.0).sum();
  }
};

/// What the oracles made of a candidate.
struct Outcome {
  bool is_serious;
  double gain;       ///< the fall of h, over the predicted one
  double cut_error;  ///< of the new cut at the old centre, over the predicted fall
  /// ΔxᵀΔs/‖Δs‖² for f between the two points, or 0.
  double inverse_curvature;
};

/// What keeps a bundle method's candidates near the centre.
class Stabilization {
 public:
  virtual ~Stabilization() = default;

  /// Nothing if the subproblem could not be solved.
  virtual std::optional<Candidate> propose(Bundle& bundle) = 0;
  virtual void learn(const Candidate& candidate, const Outcome& outcome) = 0;
  /// Asks for steps about so many times as long.
  virtual void stretch(double factor) = 0;
  /// The share of the predicted fall that makes a step serious.
  [[nodiscard]] virtual double serious_share() const { return 0.1; }
};

}  // namespace talweg::detail
