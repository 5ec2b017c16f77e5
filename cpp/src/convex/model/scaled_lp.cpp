#include "convex/model/scaled_lp.hpp"

#include <cmath>
#include <numbers>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr int geometric_sweeps = 3;

double power_of_two_near(double value) {
  return std::isnormal(value)
             ? std::ldexp(1.0, std::clamp(std::ilogb(value * std::numbers::sqrt2), -300, 300))
             : 1;
}

/// The least and the largest of some sizes.
struct SizeRange {
  void include(double size) {
    smallest = std::min(smallest, size);
    largest = std::max(largest, size);
  }
  /// An entry below 1e-8 of the largest may be noise, and must not set the scale.
  [[nodiscard]] double geometric_mean() const {
    return std::sqrt(std::max(smallest, 1e-8 * largest)) * std::sqrt(largest);
  }

  double smallest = infinity;
  double largest = 0;
};

}  // namespace

ScaledLp::ScaledLp(const SparseMatrix& A, const QpVectors& data)
    : m(int(A.rows())), n(int(A.cols())), cost(n + m), lower(n + m), upper(n + m) {
  columns.add_columns(A);
  scale_matrix();
  rows.transpose(columns, m);
  columns.add_identity(m);

  lower << data.lower.tail(n), -data.upper.head(m);
  upper << data.upper.tail(n), -data.lower.head(m);
  // The tolerances are absolute, and suit bounds from about 1 to 1000.
  const double size =
      typical_bound(lower.cwiseQuotient(scales_), upper.cwiseQuotient(scales_), 0, n);
  scales_ *= power_of_two_near(size / std::clamp(size, 1.0, 1e3));
  lower.array() /= scales_.array();
  upper.array() /= scales_.array();

  cost << data.q.cwiseProduct(scales_.head(n)), Vector::Zero(m);
  cost_scale_ = power_of_two_near(std::max(typical_size(cost), 1e-5 * max_norm(cost)));
  cost /= cost_scale_;
}

/// Geometric scaling, and then one sweep that brings the largest entry of each line near 1.
void ScaledLp::scale_matrix() {
  scales_.setOnes(n + m);
  auto row_scales = scales_.tail(m);
  std::vector<SizeRange> row_ranges;
  for (int sweep = 0; sweep <= geometric_sweeps; ++sweep) {
    const auto scale_of = [&](const SizeRange& range) {
      return power_of_two_near(sweep < geometric_sweeps ? range.geometric_mean() : range.largest);
    };
    checkpoint(Index(columns.stored()));
    row_ranges.assign(m, {});
    for (int j = 0; j < n; ++j) {
      for (const auto [i, value] : columns[j]) row_ranges[i].include(std::abs(value) * scales_[j]);
    }
    for (int i = 0; i < m; ++i) row_scales[i] = scale_of(row_ranges[i]);
    const Vector row_factors = row_scales.cwiseInverse();
    for (int j = 0; j < n; ++j) {
      SizeRange range;
      for (const auto [i, value] : columns[j]) range.include(std::abs(value) * row_factors[i]);
      scales_[j] = 1 / scale_of(range);
    }
  }
  for (int j = 0; j < n; ++j) {
    for (auto& [i, value] : columns[j]) value *= scales_[j] / row_scales[i];
  }
}

Vector ScaledLp::user_x(const Vector& x) const { return x.head(n).cwiseProduct(scales_.head(n)); }

Vector ScaledLp::user_multipliers(const Vector& reduced_costs) const {
  const auto bounds = (reduced_costs.array() > 0).select(lower, upper).array();
  const Vector unscaled =
      bounds.isFinite().select(cost_scale_ * reduced_costs.cwiseQuotient(scales_), 0.0);
  Vector multipliers(m + n);
  multipliers << unscaled.tail(m), -unscaled.head(n);
  return multipliers;
}

Vector ScaledLp::user_row_weights(const Vector& weights) const {
  return -weights.cwiseQuotient(scales_.tail(m));
}

Vector ScaledLp::scaled_x(const Vector& user_x) const {
  Vector x(n + m);
  x.head(n) = user_x.cwiseQuotient(scales_.head(n));
  for (int i = 0; i < m; ++i) x[n + i] = -dot(rows[i], x);
  return x;
}

Vector ScaledLp::reduced_costs(const Vector& user_multipliers) const {
  Vector unscaled(n + m);
  unscaled << -user_multipliers.tail(n), user_multipliers.head(m);
  return unscaled.cwiseProduct(scales_) / cost_scale_;
}

}  // namespace talweg::detail
