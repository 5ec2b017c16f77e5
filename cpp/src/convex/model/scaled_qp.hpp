/// The scalings of a QP, in the order in which they apply: of outlying variables, for every method;
/// then of the matrices and of the vectors, for the interior-point methods.
#pragma once

#include <talweg/result.hpp>
#include <vector>

#include "convex/model/qp_data.hpp"

namespace talweg::detail {

/// Rescales each variable whose curvature and column are both many orders of magnitude from the
/// others'. The methods equilibrate for themselves, but the termination test and the certificates
/// weigh all variables alike.
class Prescaling {
 public:
  /// The arguments must outlive it. Malformed ones are left as they are.
  Prescaling(const AnyMatrix& P, const AnyMatrix& A);

  /// The user's x over the scaled one; empty if no variable is scaled. They are powers of two, so a
  /// bound stays exact unless it underflows.
  [[nodiscard]] const Vector& scales() const { return scales_; }
  [[nodiscard]] const AnyMatrix& P() const { return scales_.size() > 0 ? P_ : given_P_; }
  [[nodiscard]] const AnyMatrix& A() const { return scales_.size() > 0 ? A_ : given_A_; }

  void rescale(QpVectors& data) const;
  void rescale(WarmStart& warm) const;
  /// Unscales the certificate and the stationarity. x and the multipliers must be unscaled.
  void unscale_report(const QpVectors& data, Result& result) const;

 private:
  const AnyMatrix& given_P_;
  const AnyMatrix& given_A_;
  Vector scales_;
  AnyMatrix P_, A_;
};

/// A QP's matrices after Ruiz equilibration, which brings the largest entry of each row and column
/// of [P Aᵀ; A 0] near 1. The scaled variables are x/`columns`, and the scaled rows are `rows`·Ax.
///
/// Follows Ruiz, A scaling algorithm to equilibrate both rows and columns norms in matrices (2001).
struct Equilibration {
  explicit Equilibration(const QpMatrices& matrices);

  SparseMatrix P, A;
  Vector columns, rows;
  double objective = 1;  ///< the factor on the objective that P includes
};

/// A QP as the interior-point methods see it: equilibrated, and split into equalities and sides.
///
/// Write c = Cx = (Ax, x). Each finite bound of an inequality is a *side*, σcᵢ + s = σ·bound, with
/// σ = 1 for an upper bound and −1 for a lower one, a slack s ≥ 0 and a multiplier z ≥ 0. The
/// multiplier yᵢ of an equality is free, and that of an inequality is Σσz.
struct ScaledQp {
  /// The weight in a Newton system of a row that has no finite bound.
  static constexpr double min_weight = 1e-30;
  /// A side counts as inactive if z ≤ `inactive_ratio`·s.
  static constexpr double inactive_ratio = 1e-3;

  /// `matrices` must outlive it. Their variables are further divided by `x_scale`.
  ScaledQp(const Equilibration& matrices, const QpVectors& data, double x_scale = 1);

  [[nodiscard]] Index sides() const { return signs.size(); }

  [[nodiscard]] Vector user_x(const Vector& x) const;
  /// The multiplier of an infinite bound becomes 0.
  [[nodiscard]] Vector user_multipliers(const Vector& y) const;
  // The other way.
  [[nodiscard]] Vector scaled_x(const Vector& user_x) const;
  [[nodiscard]] Vector scaled_multipliers(const Vector& user_multipliers) const;

  const SparseMatrix& P;
  const SparseMatrix& A;
  Index n, m;
  double gamma;  ///< a further factor on P, so that max(‖γP‖, ‖q‖) = 1
  Vector q;
  Vector lower, upper;

  std::vector<int> equalities;
  std::vector<int> owners;    ///< the row or variable of each side
  Vector signs, side_bounds;  ///< σ and σ·bound

 private:
  Vector value_scales_;
  double objective_scale_;
};

}  // namespace talweg::detail
