/// The exact augmented Lagrangian of the inequalities g(x) ≤ 0,
///
///     Lₐ(x, λ) = f + λᵀv + ‖v‖²/(2εp) + ‖φ‖²,    v = max(g, −εpλ),    φ = JW∇ₓL + G²λ,
///
/// with L = f + λᵀg, G = diag(g), p = a/(1 + ‖λ‖²) and a = α − ‖max(g, 0)‖₃³. It is defined where
/// a > 0. For small ε its minima over x and λ together are the solutions, with their multipliers.
///
/// Follows Di Pillo, Liuzzi and Lucidi, A primal-dual algorithm for nonlinear programming
/// exploiting negative curvature directions, §2. Departures:
/// - The paper has no W, since its bounds are among the g. Ours are kept apart, so ∇ₓL need not
///   vanish in a variable that is on a bound. The diagonal W falls smoothly from 1 to 0 there.
/// - Lₐ adds terms of different units. So the variables, f and each row are scaled by their size at
///   the start.
/// - The active set is taken to be where v = g, which costs nothing. It is right near a solution,
///   as the paper asks, only under strict complementarity.
/// - The paper's Q drops every term that vanishes at a solution, and far from one its steps are
///   much too long. Ours keeps three: the curvature of g under the penalty, that of ‖v‖²/(2εp) in
///   λ, and the derivative of G²λ.
#pragma once

#include <vector>

#include "nlp/model/hessian.hpp"

namespace talweg::detail {

class ExactLagrangian {
 public:
  /// Lₐ to second order, over the scaled variables and then λ.
  struct Expansion {
    Vector gradient;
    /// The Hessian at a strictly complementary solution. It needs no third derivatives.
    Matrix Q;
  };

  /// Takes its scales and α from `start`. Every point that it is given must be differentiated.
  ExactLagrangian(Evaluator& evaluator, const Point& start, double penalty);

  /// ε.
  [[nodiscard]] double penalty() const { return penalty_; }
  void set_penalty(double penalty) { penalty_ = penalty; }

  /// Infinite where Lₐ is not defined.
  [[nodiscard]] double value(const Point& point, const Vector& lambda) const;
  /// The error in that value.
  [[nodiscard]] double noise(const Point& point, const Vector& lambda) const;
  [[nodiscard]] Expansion expand(const Point& point, const Vector& lambda);
  /// ‖v‖, which is zero just where x is feasible and λ is complementary and of the right sign.
  [[nodiscard]] double infeasibility(const Point& point, const Vector& lambda) const;
  /// Whether a > 0. This needs no derivatives.
  [[nodiscard]] bool is_defined_at(const Point& point) const { return room(sides_at(point)) > 0; }

  /// The least-squares multipliers: the λ that makes φ zero.
  [[nodiscard]] Vector least_squares_lambda(const Point& point) const;
  /// The λ that stands for those multipliers of the user's rows.
  [[nodiscard]] Vector lambda_of(const Vector& multipliers) const;
  /// x is these times the scaled variables.
  [[nodiscard]] const Vector& variable_scales() const { return x_scale_; }

 private:
  struct Terms;

  [[nodiscard]] Terms terms_at(const Point& point, const Vector& lambda) const;
  /// The Hessian of f_weight·f + weightsᵀg in the scaled variables.
  Matrix scaled_hessian(const Point& point, double f_weight, const Vector& weights);
  /// g: one scaled inequality for each finite bound of a row.
  [[nodiscard]] Vector sides_at(const Point& point) const;
  /// a = α − ‖max(g, 0)‖₃³.
  [[nodiscard]] double room(const Vector& g) const {
    return alpha_ - g.cwiseMax(0.0).array().cube().sum();
  }
  /// Turns weights on g into weights on the user's rows.
  [[nodiscard]] Vector row_weights(const Vector& weights) const;

  const Bounds& bounds_;
  Hessian hessian_;
  std::vector<Side> sides_;
  Vector x_scale_, side_factors_;  // a side is its factor times the row, less a constant
  double penalty_;
  double f_scale_ = 1;
  double alpha_ = 1;
};

}  // namespace talweg::detail
