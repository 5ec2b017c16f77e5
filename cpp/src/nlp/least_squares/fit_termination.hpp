/// The termination test of a fit is that of `minimize`, with scales that a sum of squares supplies:
///
///     φ = ‖r‖²,   ℓⱼ = φ / Σᵢ|Jᵢⱼrᵢ|.
///
/// So each entry of Jᵀr must be small relative to its own terms, whatever the units. The
/// Gauss–Newton step must be negligible too, and the point must withstand the `challenge`. A
/// residual that is zero to within its rounding error needs neither.
#pragma once

#include <optional>
#include <string>

#include "nlp/least_squares/linear_model.hpp"
#include "nlp/model/smooth_objective.hpp"
#include "nlp/termination/challenge.hpp"

namespace talweg::detail {

/// Presents a sum of squares to a descent method as a smooth objective. The method sees points that
/// hold the cost and its gradient; this keeps their residuals and Jacobians, tests and logs each
/// iterate, and writes the result. The cost only falls, so the iterate is the best point.
class FitTermination final : public SmoothObjective {
 public:
  FitTermination(const LeastSquaresProblem& problem, const Vector& x0,
                 const LeastSquaresOptions& options, Monitor& monitor);

  /// Turns `check_jacobian` off.
  void trust_jacobian() { checks_jacobian_ = false; }
  void skip_covariance() { estimates_covariance_ = false; }
  /// The user's start, within the bounds and not yet evaluated.
  [[nodiscard]] Point make_start() const;
  /// Evaluates and differentiates it. False unless all is finite, there or just inside the bounds.
  [[nodiscard]] bool start(Point& point);
  /// The model at the iterate, which `advance` keeps up to date.
  [[nodiscard]] LinearModel& model() { return model_; }

  [[nodiscard]] const Bounds& bounds() const override { return residuals_.bounds(); }
  [[nodiscard]] Monitor& monitor() override { return monitor_; }
  [[nodiscard]] bool has_cheap_gradient() const override { return false; }
  Action review(Point& point) override;
  [[nodiscard]] double error() const override { return found_.error; }
  [[nodiscard]] bool evaluate(Point& trial) override;
  [[nodiscard]] bool differentiate(Point& trial) override;
  void advance(Point& point, Point& next) override;
  bool refine_estimates(Point& point) override;

  /// Checks the user's Jacobian against finite differences. Returns the message for a wrong entry.
  std::optional<std::string> check_jacobian(Point& point);
  /// Applies the whole termination test to the point at which a method has stopped.
  ChallengeResult test_fully(Point& point);
  /// J may be singular only to within the errors of short steps, as for a line far from the origin.
  /// True, at most once, if it was differenced again with longer ones.
  bool sharpen_jacobian(Point& point);
  [[nodiscard]] std::string explain(const ChallengeResult& finding) const;
  /// The verdict when `start` has failed.
  LeastSquaresResult refuse_start(const Point& point);
  LeastSquaresResult verdict(const Point& point, Status status, std::string message);

 private:
  /// The residuals at a point, and their linearization with the weights of the loss.
  struct Evaluation {
    Vector r;
    Linearization weighted;
    bool is_differentiated = false;
  };

  void test_first_order(const Point& point);
  bool has_zero_residual(const Point& point);
  bool vanishes_with_tiny_variables(const Point& point);
  ReducedHessian::NewtonStep scaled_model_step(const Point& point, const Vector& lengths);
  ChallengeResult challenge_point(const Point& point);
  void adopt_trial();
  bool differentiate_again(Point& point);
  void add_derivatives(const Point& point, LeastSquaresResult& result);

  Monitor& monitor_;
  const LeastSquaresOptions& options_;
  Residuals residuals_;
  Cost cost_;
  Evaluation current_, trial_;
  LinearModel model_;
  bool checks_jacobian_;
  bool estimates_covariance_ = true;

  Criteria criteria_;
  Assessment found_;
  double dependent_norm_ = 0;    // ‖r‖ over the nonzero rows of J
  double min_terms_ = infinity;  // the minimum of ‖r‖ + Σⱼ‖Jⱼ‖|xⱼ| over the iterates
  Vector gradient_, h_;
  Mask free_;
  bool has_had_full_rank_ = false;
  Mask was_nonzero_;  // each column of J, at some iterate
};

}  // namespace talweg::detail
