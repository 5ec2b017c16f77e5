#pragma once

#include <vector>

#include "convex/model/equilibration.hpp"

namespace talweg::detail {

/// A QP as the interior-point methods see it: equilibrated, with its limits sorted by kind.
///
/// Write c = Cx = (Ax, x). Each finite limit of an inequality is a *side*, σcᵢ + s = σ·limit, with
/// σ = 1 for an upper limit and −1 for a lower one, a slack s ≥ 0 and a multiplier z ≥ 0. The
/// multiplier yᵢ of an equality is free, and that of an inequality is Σσz.
struct ScaledQp {
  /// The weight in a Newton system of a row that has no limit.
  static constexpr double min_weight = 1e-30;
  /// A side whose z is below this share of its s is evidently inactive.
  static constexpr double inactive_share = 1e-3;

  /// `matrices` must outlive it. Its x is measured in a further `unit`.
  ScaledQp(const Equilibration& matrices, const QpVectors& data, double unit = 1);

  [[nodiscard]] Index sides() const { return signs.size(); }

  [[nodiscard]] Vector user_x(const Vector& x) const;
  /// Drops any that points at no limit.
  [[nodiscard]] Vector user_multipliers(const Vector& y) const;
  // The other way.
  [[nodiscard]] Vector scaled_x(const Vector& user_x) const;
  [[nodiscard]] Vector scaled_multipliers(const Vector& user_multipliers) const;

  const SparseMatrix& P;
  const SparseMatrix& A;
  Index n, m;
  double gamma;  ///< the further factor on P that q calls for
  Vector q;
  Vector lower, upper;

  std::vector<int> equalities;
  std::vector<int> owners;  ///< the row or bound of each side
  Vector signs, side_limits;

 private:
  Vector value_scales_;
  double objective_scale_;
};

}  // namespace talweg::detail
