/// The loop of every trust-region method for
///
///     minimize f(x)   subject to   lb ≤ x ≤ ub.
///
/// The step h minimizes a quadratic `Model` of f within a radius Δ. It is taken if f falls by a
/// share of what the model predicts, and that share adjusts Δ.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 6.3. Departures:
/// - Both decreases are raised by the noise of f, so that their ratio tends to 1 below it.
/// - A model that proves all but exact multiplies Δ by 10, not 2.
/// - Bounds: the model is minimized over the variables that are free to move, and the step is then
///   projected or cut short, whichever the model prefers.
#pragma once

#include "nlp/model/smooth_objective.hpp"
#include "nlp/quasi_newton/secant.hpp"

namespace talweg::detail {

class Model {
 public:
  virtual ~Model() = default;

  /// Models f around a point, which stays as it is until the next call.
  virtual void move_to(const Point& point) = 0;
  /// Minimizes the model over ‖h‖ ≤ radius, with h = 0 where not `free`.
  virtual void minimize(const Mask& free, double radius, Vector& h) = 0;
  /// How much the model falls over h.
  virtual double decrease(const Vector& h) = 0;
  /// ‖h‖, in the model's own scaling of the variables.
  [[nodiscard]] virtual double norm(const Vector& h) const { return h.norm(); }
  [[nodiscard]] virtual double first_radius(const Point& point) const;

  /// Whether the model falls along some direction even if its gradient is zero.
  virtual bool curves_down(const Mask& /*free*/) { return false; }
  /// Sees each step that is taken.
  virtual void learn(const Secant& /*secant*/) {}
  /// Forgets what was learnt. False if there was nothing.
  virtual bool forget() { return false; }
};

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop trust_region(SmoothObjective& objective, Point& point, Model& model);

}  // namespace talweg::detail
