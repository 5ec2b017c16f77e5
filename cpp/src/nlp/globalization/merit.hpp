/// The merit functions by which the SQP family judges a step.
#pragma once

#include <optional>

#include "nlp/globalization/progress.hpp"
#include "nlp/model/point.hpp"

namespace talweg::detail {

struct Step {
  Vector direction;          ///< d
  Vector multipliers;        ///< of the rows
  Vector predicted_c;        ///< c + Jd
  Vector elastic_penalties;  ///< of the rows; empty unless an elastic QP gave the step
};

/// A function Θ that weighs the objective against the constraints.
class Merit {
 public:
  virtual ~Merit() = default;

  /// Adjusts the weights, so that Θ falls along the step.
  virtual void update(const Point& point, const Step& step) = 0;
  /// Takes in the step size that the search accepted.
  virtual void observe_step_size(double /*alpha*/) {}
  /// Returns the weights to their initial state.
  virtual void reset() = 0;

  /// The directional derivative Θ′ along the step, or an upper bound on it.
  [[nodiscard]] virtual double slope(const Point& point, const Step& step) const = 0;
  /// Θ(to) − Θ(from), or NaN where Θ is not defined.
  [[nodiscard]] virtual double change(const Point& from, const Point& to) = 0;
  /// The error in such a change, from the noise of f and c.
  [[nodiscard]] virtual double noise(const Point& point, const Step& step) const = 0;
  /// Whether `change` needs differentiated points.
  [[nodiscard]] virtual bool reads_derivatives() const { return false; }
};

/// Θ = objective_weight·f + penalty(c), with a convex penalty.
class PenaltyMerit : public Merit {
 public:
  [[nodiscard]] virtual double penalty(VectorView c) const = 0;

  /// The change in Θ when f changes by `f_change` and the rows become `c`.
  [[nodiscard]] double change_to(const Point& from, double f_change, VectorView c) const {
    return objective_weight_ * f_change + (penalty(c) - penalty(from.c()));
  }
  [[nodiscard]] double slope(const Point& point, const Step& step) const final {
    return change_to(point, point.gradient().dot(step.direction), step.predicted_c);
  }
  [[nodiscard]] double change(const Point& from, const Point& to) final {
    return change_to(from, to.f() - from.f(), to.c());
  }

 protected:
  explicit PenaltyMerit(double objective_weight = 1) : objective_weight_(objective_weight) {}

  [[nodiscard]] double objective_weight() const { return objective_weight_; }

 private:
  double objective_weight_;
};

/// Decides how much of a step to take.
class Search {
 public:
  virtual ~Search() = default;

  /// On success `next` is evaluated and differentiated.
  virtual std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) = 0;
};

/// ‖∇f + Jᵀλ‖₂ over the free variables, plus ‖violation‖₁.
double kkt_residual(const Bounds& bounds, const Point& point, const Vector& multipliers);

/// The exact ℓ₁ penalty function Θ = f + Σ σᵢ·violationᵢ.
///
/// The update of σ is that of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical
/// Optimization (2006), §17.1, applied to each row as the book suggests for rows of uneven scale.
class L1Merit : public PenaltyMerit {
 public:
  /// For optimization: σ follows the multipliers.
  explicit L1Merit(const Bounds& bounds);
  /// For feasibility restoration: the violation alone, without f and with fixed σ.
  L1Merit(const Bounds& bounds, Vector penalties);

  /// Keeps σᵢ above |λᵢ|, which makes the QP's step a descent direction, and lets it fall back
  /// after large multipliers. A row that an elastic QP leaves violated gets its elastic penalty.
  void update(const Point& point, const Step& step) override;
  void reset() final { penalties_.setZero(); }

  [[nodiscard]] const Vector& penalties() const { return penalties_; }
  [[nodiscard]] double penalty(VectorView c) const final {
    return penalties_.dot(bounds_.violations(c));
  }
  [[nodiscard]] double noise(const Point& point, const Step& step) const final;

 protected:
  void set_penalties(double sigma) { penalties_.setConstant(sigma); }

 private:
  const Bounds& bounds_;
  Vector penalties_;
};

/// The nondifferentiable augmented Lagrangian Θ = f + μᵀc + σ‖c‖₁. With μ near the multipliers and
/// σ small it curves as the Lagrangian does, and so accepts unit steps near a solution.
///
/// Follows Bonnans et al., §17.3, with the updates of μ and σ of Armand and Gilbert, A piecewise
/// line-search technique for maintaining the positive definiteness of the matrices in the SQP
/// method (1995), §5.1. Departures:
/// - Both treat equalities. For an inequality, c is measured from the value within the bounds that
///   minimizes Θ, as if the row had a slack variable.
/// - An elastic step descends on the function that its QP models, so it gets μ = 0 and the elastic
///   penalties as σ.
/// - The floor of σ starts above zero even if the first multipliers vanish.
/// - That floor also falls with the multipliers whenever μ moves. A start with a nearly singular
///   Jacobian would otherwise leave it huge for many iterations.
class AugmentedMerit final : public PenaltyMerit {
 public:
  explicit AugmentedMerit(const Bounds& bounds) : bounds_(bounds) {}

  void update(const Point& point, const Step& step) override;
  /// Moves μ to the multipliers if `residual` has reached a new low. Otherwise raises σ.
  void update(const Point& point, const Vector& multipliers, double residual);
  /// Keeps σ above ‖λ − μ‖∞.
  void raise_penalty(const Vector& multipliers);
  void observe_step_size(double alpha) override { first_alpha_ = first_alpha_.value_or(alpha); }
  void reset() override { min_sigma_ = 0; }

  [[nodiscard]] double penalty(VectorView c) const override;
  [[nodiscard]] double noise(const Point& point, const Step& step) const override;

 private:
  const Bounds& bounds_;
  Vector mu_, sigma_;
  double min_sigma_ = 0;  // zero until the first update
  double min_residual_ = infinity;
  // The residual when μ, and when the floor of σ, last moved.
  double residual_at_mu_ = infinity;
  double residual_at_min_sigma_ = infinity;
  std::optional<double> first_alpha_;  // since the last update
};

}  // namespace talweg::detail
