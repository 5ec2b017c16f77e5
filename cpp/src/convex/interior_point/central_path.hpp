/// The iterate of an interior-point method on a `ScaledQp`, and Newton's steps from it:
///
///     (P + ρI)dx + Cᵀdy = −(Px + q + Cᵀy)
///           dcᵢ − δ·dyᵢ = −(cᵢ − limit)          for an equality
///      σdcᵢ + ds − δ·dz = −(σcᵢ + s − σ·limit)   for a side
///             zds + sdz = the change wanted in sz.
///
/// ρ and δ are proximal terms centred at the iterate: they shorten the step, and do not move the
/// solution. Eliminating ds, dz and the bounds' dy leaves the `KktSystem`.
#pragma once

#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"

namespace talweg::detail {

/// An iterate, or a step.
struct PrimalDual {
  Vector x, y;  ///< y runs over the rows and then the bounds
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

  /// Starts from the least x that meets the limits in the sense of least squares, and the least
  /// multipliers that balance the gradient there.
  bool start_cold(double regularization);
  /// Starts near a point and multipliers in the user's units.
  void start_warm(const Vector& x, const Vector& multipliers);

  bool factor(double rho, double delta);
  /// Returns the error of a refined step, over what is harmless.
  double solve(const Vector& change_in_sz, bool is_refined, PrimalDual& step);
  void move(const PrimalDual& step, double primal_length, double dual_length);

  /// The iterate's y, without the multipliers of sides that are evidently inactive.
  [[nodiscard]] Vector crisp_y() const;

 private:
  void shift_inside();
  bool factor_system(double rho, double delta);
  void measure();
  void evaluate_rows();

  ScaledQp qp_;
  KktSystem& system_;
  Index n_, m_;

  PrimalDual point_;
  Vector c_, dual_, side_residuals_;
  double mu_ = 0, primal_norm_ = 0, dual_norm_ = 0, objective_ = 0;

  // Of the last factorization: dz = side_weight·(σdc + …), and dy = weight·dc + offset.
  double delta_ = 0;
  Vector side_weights_, weights_, top_, bottom_;
  Vector side_offsets_, offsets_, dc_, rhs_, allowed_, solution_;
};

}  // namespace talweg::detail
