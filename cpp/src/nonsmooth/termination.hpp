/// The termination test of the nonsmooth methods, and their result.
///
/// The aggregate cut says that f(y) ≥ f(x) + ŝᵀ(y − x) − ε for every feasible y. So x is acceptable
/// if ε is small relative to the variation of f, and ŝ is small both relative to the subgradients
/// that it combines and when multiplied by ‖x − x₀‖. A large |f| or |x| loosens the test only by
/// its rounding error.
///
/// x has converged if that also holds with the variation capped, and ŝ is small in the
/// `SubgradientMetric`. An acceptable point that has not converged is returned only after some
/// further oracle calls have failed to improve on it.
#pragma once

#include "nonsmooth/bundle.hpp"
#include "nonsmooth/metric.hpp"

namespace talweg::detail {

class NonsmoothTermination {
 public:
  /// Caps the scales of f and x in the test for convergence, in the user's units. Without it a far
  /// start would loosen the test, since a large offset of f or x looks like a scale.
  static constexpr double max_converged_scale = 1e3;

  /// `start` is evaluated.
  NonsmoothTermination(const Oracles& oracles, Monitor& monitor, double tolerance,
                       const Sample& start);

  /// Tests the stability centre, and makes it the result.
  CentreStatus check(const Bundle& bundle, const Candidate& candidate);
  /// Makes the next `check` settle for the acceptable point. False if none is being improved on.
  bool end_attempt();
  /// Makes a point the result, with no aggregate but its own subgradient.
  void set_result(const Sample& sample);
  /// Shows an iterate to the user. A decomposition shows its own result so far.
  void show(const Sample& sample, const Kkt& kkt);
  void show(const Sample& centre) { show(centre, result_.kkt); }

  /// The metric of the subgradients at the centres so far, and in the bundle.
  [[nodiscard]] SubgradientMetric metric(const Bundle& bundle) const;
  /// Whether the variables' largest subgradient entries differ by orders of magnitude.
  [[nodiscard]] bool is_badly_scaled() const;
  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// The least difference in f that matters: 10·tol times the scale of f, which is capped at
  /// `max_scale`, plus the rounding error of f.
  [[nodiscard]] double resolution(const Sample& at, double max_scale = infinity) const;
  /// Whether a negligible change of x would remove the violation of each linear constraint.
  [[nodiscard]] bool satisfies_rows(const Vector& x) const;
  /// The divergence test: x is feasible, and huge in a direction that has no bound.
  [[nodiscard]] bool has_diverged(const Sample& sample) const;

  Result finish(Status status, std::string message = {});

 private:
  /// An acceptable point that has not converged.
  struct Attempt {
    CentreStatus status;
    Result result;
    SubgradientMetric metric;
    double merit;         // f, or the violation if the status is `infeasible`
    double target_merit;  // the merit at which the count of calls starts again
    Index first_call, max_calls;
    bool is_over = false;
  };

  void record_centre(const Bundle& bundle, const Candidate& candidate);
  [[nodiscard]] CentreStatus test(const Bundle& bundle, const Candidate& candidate,
                                  double max_scale) const;
  CentreStatus test_and_confirm(const Bundle& bundle, const Candidate& candidate);
  [[nodiscard]] Vector negligible_move(const Vector& x) const;
  [[nodiscard]] bool is_feasible(const Sample& sample) const;
  [[nodiscard]] Vector aggregate_terms(const Bundle& bundle) const;

  const Oracles& oracles_;
  Monitor& monitor_;
  double tolerance_;
  Vector x0_;
  double f0_;
  double first_variation_;  // ‖g(x₀)‖·‖x₀‖
  double min_scale_;        // of f
  Vector last_centre_;
  // Of each oracle, in the user's units:
  Matrix largest_entries_;                  // the largest |gⱼ| at any centre
  std::vector<Matrix> first_subgradients_;  // at the first 2n + 1 centres
  std::optional<Attempt> attempt_;
  Result result_;
};

}  // namespace talweg::detail
