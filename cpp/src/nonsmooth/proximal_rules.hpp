/// The three stabilizations whose candidate is a proximal point of the model, for a step size
/// t = 1/μ. They differ in what they steer.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §10.2 and
/// §10.3. Departures:
/// - The book's reversal formula can only raise t. It is joined with Kiwiel's rule, which raises t
///   after good steps in a row and lowers it after far-off cuts.
/// - The level and the dual subproblem are solved by a search in t, so that one QP serves all
///   three.
/// - The book leaves their parameters open, and a level needs a lower bound. Until the bounds give
///   one, the level aims a gap below the centre, which follows how well the steps turn out.
#pragma once

#include "nonsmooth/proximal_subproblem.hpp"

namespace talweg::detail {

/// Steers t itself.
class ProximalRule final : public Stabilization {
 public:
  ProximalRule(const Bundle& bundle, double t, bool is_constant, std::optional<Metric> metric = {})
      : subproblem_(bundle, std::move(metric)), t_(t), is_constant_(is_constant) {}

  std::optional<Candidate> propose(Bundle& bundle) override {
    return subproblem_.solve(bundle, t_);
  }
  void learn(const Candidate& candidate, const Outcome& outcome) override;
  void stretch(double factor) override {
    t_ *= factor;
    null_decrease_ = infinity;
  }

 private:
  ProximalSubproblem subproblem_;
  double t_;
  bool is_constant_;
  int streak_ = 0;  // of serious steps, or of null ones if negative, since t changed
  double null_decrease_ = infinity;  // δ of the last step, if it was null
};

/// Steers the model's fall δ, so that the candidate is the projection of the centre on a level set.
/// Or else it steers the error ε, so that ŝ is the shortest aggregate within that error.
class TargetRule final : public Stabilization {
 public:
  enum class Kind : std::uint8_t { level, dual };

  TargetRule(const Bundle& bundle, double t, Kind kind) : subproblem_(bundle), t_(t), kind_(kind) {}

  std::optional<Candidate> propose(Bundle& bundle) override;
  void learn(const Candidate& candidate, const Outcome& outcome) override;
  void stretch(double factor) override;

 private:
  [[nodiscard]] double measure(const Candidate& candidate) const {
    return kind_ == Kind::level ? candidate.decrease : candidate.error;
  }

  ProximalSubproblem subproblem_;
  double t_;
  Kind kind_;
  double target_ = 0;  // 0 has the next candidate set it
  double longest_t_ = 0;
  double lower_bound_ = -infinity;
};

}  // namespace talweg::detail
