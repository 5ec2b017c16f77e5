/// The test of success for a convex function, and the verdict.
///
/// An aggregate says that f(y) ≥ f(x) + ŝᵀ(y − x) − ε for every feasible y. So x passes if ε is
/// small beside f, and ŝ is small both beside the subgradients that it is made of and over a
/// distance of the size of x.
#pragma once

#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class NonsmoothSupervisor {
 public:
  /// `start` is evaluated.
  NonsmoothSupervisor(const Oracles& oracles, Monitor& monitor, double tolerance,
                      const Sample& start);

  /// Tests the bundle's centre, and makes it the result.
  Finding review(const Bundle& bundle, const Candidate& candidate);
  /// Makes a point the result, with no aggregate but its own subgradient.
  void take(const Sample& sample);
  /// Shows an iterate to the user. A decomposition shows its own result so far.
  void show(const Sample& sample, const Kkt& kkt);
  void show(const Sample& centre) { show(centre, result_.kkt); }

  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// The least difference in f that matters.
  [[nodiscard]] double resolution(double f) const;
  [[nodiscard]] bool has_run_away(const Sample& sample) const;

  Result verdict(Status status, std::string message = {});

 private:
  Finding test(const Bundle& bundle, const Candidate& candidate);
  [[nodiscard]] bool is_feasible(const Sample& sample) const;
  [[nodiscard]] bool cancels(const Bundle& bundle, const Candidate& candidate) const;

  const Oracles& oracles_;
  Monitor& monitor_;
  double tolerance_;
  double first_size_, least_scale_;
  Matrix steepest_;  // of each oracle in each variable, at any centre
  Result result_;
};

}  // namespace talweg::detail
