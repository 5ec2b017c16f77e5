#include "convex/model/scaled_qp.hpp"

#include <algorithm>
#include <cmath>

#include "convex/model/finite_limits.hpp"
#include "support/any_matrix.hpp"

namespace talweg::detail {

ScaledQp::ScaledQp(const Equilibration& matrices, const QpVectors& data, double unit)
    : P(matrices.P),
      A(matrices.A),
      n(A.cols()),
      m(A.rows()),
      q(matrices.objective / unit * matrices.columns.cwiseProduct(data.q)),
      value_scales_(m + n) {
  const double size = std::max(max_norm(q), max_norm(values_of(P)));
  gamma = size > 1e-150 ? 1 / size : 1;
  q *= gamma;
  objective_scale_ = gamma * matrices.objective / (unit * unit);
  value_scales_ << matrices.rows / unit, (unit * matrices.columns).cwiseInverse();
  lower = data.lower.cwiseProduct(value_scales_);
  upper = data.upper.cwiseProduct(value_scales_);

  const Index max_sides = lower.array().isFinite().count() + upper.array().isFinite().count();
  signs.resize(max_sides);
  side_limits.resize(max_sides);
  owners.reserve(max_sides);
  for (int i = 0; i < m + n; ++i) {
    if (lower[i] == upper[i]) {
      equalities.push_back(i);
      continue;
    }
    for (const auto& [sign, limit] : {std::pair{-1.0, lower[i]}, std::pair{1.0, upper[i]}}) {
      if (!std::isfinite(limit)) continue;
      signs[std::ssize(owners)] = sign;
      side_limits[std::ssize(owners)] = sign * limit;
      owners.push_back(i);
    }
  }
  signs.conservativeResize(std::ssize(owners));
  side_limits.conservativeResize(std::ssize(owners));
}

Vector ScaledQp::user_x(const Vector& x) const { return x.cwiseQuotient(value_scales_.tail(n)); }

Vector ScaledQp::user_multipliers(const Vector& y) const {
  return on_finite_limits(y, lower, upper).cwiseProduct(value_scales_) / objective_scale_;
}

Vector ScaledQp::scaled_x(const Vector& user_x) const {
  return user_x.cwiseProduct(value_scales_.tail(n));
}

Vector ScaledQp::scaled_multipliers(const Vector& user_multipliers) const {
  // A limit may have gone since they were found.
  return (lower.array().isFinite() || upper.array().isFinite())
      .select(objective_scale_ * user_multipliers.cwiseQuotient(value_scales_), 0.0);
}

}  // namespace talweg::detail
