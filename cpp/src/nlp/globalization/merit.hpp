/// What the searches of the SQP family share: a step, and a function that judges it.
#pragma once

#include <optional>

#include "nlp/globalization/progress.hpp"
#include "nlp/model/point.hpp"

namespace talweg::detail {

struct Step {
  Vector direction;    ///< d
  Vector multipliers;  ///< of the rows
  Vector predicted_c;  ///< c + Jd
  Vector prices;       ///< at which an elastic step violates the rows; otherwise empty
};

/// A function Θ that weighs the objective against the constraints.
class Merit {
 public:
  virtual ~Merit() = default;

  /// Adjusts the weights, so that Θ falls along the step.
  virtual void update(const Point& point, const Step& step) = 0;
  /// Sees the share of that step that a search kept.
  virtual void learn(double /*alpha*/) {}
  /// Forgets the weights that earlier steps called for.
  virtual void reset() = 0;

  /// Θ′ along the step, or a bound on it.
  [[nodiscard]] virtual double slope(const Point& point, const Step& step) const = 0;
  /// Θ(to) − Θ(from), or NaN where Θ is not defined.
  [[nodiscard]] virtual double change(const Point& from, const Point& to) = 0;
  /// The error in such a change.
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
  virtual std::optional<Advance> run(const Point& point, const Step& step, Point& next) = 0;
};

/// ‖∇f + Jᵀλ‖₂ over the variables that no bound holds, plus ‖violation‖₁.
double kkt_residual(const Bounds& bounds, const Point& point, const Vector& multipliers);

}  // namespace talweg::detail
