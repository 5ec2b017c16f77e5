/// The test of success for a convex function, and the verdict.
///
/// An aggregate says that f(y) ≥ f(x) + ŝᵀ(y − x) − ε for every feasible y. So x is acceptable if ε
/// is small beside the variation of f, and ŝ is small both beside the subgradients that it is made
/// of and over the distance travelled. |f| and |x| excuse their rounding and nothing more.
///
/// It has converged if that also holds with the variation capped, and ŝ is small in the `Metric` of
/// the subgradients. Short of that, the method first gets some calls in which to beat the point.
#pragma once

#include "nonsmooth/metric.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class NonsmoothTermination {
 public:
  /// In the user's units. From a far start, an offset or an origin looks like a scale.
  static constexpr double max_converged_scale = 1e3;

  /// `start` is evaluated.
  NonsmoothTermination(const Oracles& oracles, Monitor& monitor, double tolerance,
                       const Sample& start);

  /// Tests the bundle's centre, and makes it the result.
  Finding review(const Bundle& bundle, const Candidate& candidate);
  /// Ends the attempt to beat an acceptable point, which the next review returns to. False if
  /// there is no such attempt.
  bool end_attempt();
  /// Makes a point the result, with no aggregate but its own subgradient.
  void take(const Sample& sample);
  /// Shows an iterate to the user. A decomposition shows its own result so far.
  void show(const Sample& sample, const Kkt& kkt);
  void show(const Sample& centre) { show(centre, result_.kkt); }

  /// That of the subgradients at the centres so far, and in the bundle.
  [[nodiscard]] Metric metric(const Bundle& bundle) const;
  [[nodiscard]] bool has_uneven_units() const;
  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// The least difference in f that matters, if no scale counts for more than `max_scale`.
  [[nodiscard]] double resolution(const Sample& at, double max_scale = infinity) const;
  /// Each is within what a change of x by the tolerance would mend.
  [[nodiscard]] bool meets_rows(const Vector& x) const;
  [[nodiscard]] bool has_run_away(const Sample& sample) const;

  Result verdict(Status status, std::string message = {});

 private:
  /// An acceptable point that has not converged.
  struct Attempt {
    Finding finding;
    Result result;
    Metric metric;
    double merit;    // f, or the violation if the finding is `infeasible`
    double to_beat;  // the merit at which the count of calls starts again
    Index first_call, max_calls;
    bool is_over = false;
  };

  void record(const Bundle& bundle, const Candidate& candidate);
  [[nodiscard]] Finding test(const Bundle& bundle, const Candidate& candidate,
                             double max_scale) const;
  Finding try_to_beat(const Bundle& bundle, const Candidate& candidate);
  [[nodiscard]] Vector negligible_move(const Vector& x) const;
  [[nodiscard]] bool is_feasible(const Sample& sample) const;
  [[nodiscard]] Vector aggregate_terms(const Bundle& bundle) const;

  const Oracles& oracles_;
  Monitor& monitor_;
  double tolerance_;
  Vector x0_;
  double f0_;
  double first_variation_, min_scale_;
  Vector last_centre_;
  // Of each oracle, in the user's units:
  Matrix steepest_;                   // in each variable, at any centre
  std::vector<Matrix> first_slopes_;  // at the first 2n + 1 centres
  std::optional<Attempt> attempt_;
  Result result_;
};

}  // namespace talweg::detail
