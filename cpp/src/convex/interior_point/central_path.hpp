/// The iterate of an interior-point method on a `ScaledQp`, and the Newton steps from it:
///
///     (P + ρI)dx + Cᵀdy = −(Px + q + Cᵀy)
///           dcᵢ − δ·dyᵢ = −(cᵢ − bound)          for an equality
///      σdcᵢ + ds − δ·dz = −(σcᵢ + s − σ·bound)   for a side
///             zds + sdz = the change wanted in sz.
///
/// The primal and dual regularizations ρ and δ are proximal terms centred at the iterate: they
/// shorten the step, and do not move the solution. Eliminating ds, dz and the variables' dy leaves
/// the `KktSystem`.
#pragma once

#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"

namespace talweg::detail {

/// An iterate, or a step.
struct PrimalDual {
  Vector x, y;  ///< y runs over the rows and then the variables
  Vector s, z;  ///< over the sides
};

class CentralPath {
 public:
  CentralPath(const Equilibration& scaled, KktSystem& system, const QpVectors& data);

  [[nodiscard]] const ScaledQp& qp() const { return qp_; }
  [[nodiscard]] const PrimalDual& point() const { return point_; }
  [[nodiscard]] Index sides() const { return qp_.sides(); }
  /// The mean of sz.
  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] double gap() const { return mu_ * double(sides()); }
  [[nodiscard]] double primal_residual() const { return primal_norm_; }
  [[nodiscard]] double dual_residual() const { return dual_norm_; }
  [[nodiscard]] double objective() const { return objective_; }

  /// Mehrotra's starting point: the least-norm x that satisfies the constraints in the sense of
  /// least squares, and the least-norm multipliers for the gradient there. False if that fails.
  bool start_cold(double regularization);
  /// Starts near a point and multipliers in the user's units.
  void start_warm(const Vector& x, const Vector& multipliers);

  /// False if the factorization fails. `solve` needs it.
  bool factor(double rho, double delta);
  /// Returns the ratio of the step's residual to its tolerance, or 0 if it is not refined.
  double solve(const Vector& change_in_sz, bool is_refined, PrimalDual& step);
  void move(const PrimalDual& step, double primal_length, double dual_length);

  /// The iterate's y, with 0 for the multipliers of inactive sides.
  [[nodiscard]] Vector purified_y() const;

 private:
  void shift_inside();
  bool factor_system(double rho, double delta);
  void update_residuals();
  void evaluate_rows();

  ScaledQp qp_;
  KktSystem& system_;
  Index n_, m_;

  PrimalDual point_;
  Vector c_, dual_residuals_, side_residuals_;
  double mu_ = 0, primal_norm_ = 0, dual_norm_ = 0, objective_ = 0;

  // Of the last factorization: dz = side_weight·(σdc + …), and dy = weight·dc + offset.
  double delta_ = 0;
  Vector side_weights_, weights_, top_, bottom_;
  Vector side_offsets_, offsets_, dc_, rhs_, allowed_, solution_;
};

}  // namespace talweg::detail
