#include "convex/simplex/scaled_lp.hpp"

#include <cmath>
#include <numbers>

#include "convex/model/typical_limit.hpp"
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
struct Spread {
  void include(double size) {
    least = std::min(least, size);
    largest = std::max(largest, size);
  }
  /// An entry that is mere noise must not set the scale.
  [[nodiscard]] double middle() const {
    return std::sqrt(std::max(least, 1e-8 * largest)) * std::sqrt(largest);
  }

  double least = infinity;
  double largest = 0;
};

}  // namespace

ScaledLp::ScaledLp(const SparseMatrix& A, const QpVectors& data)
    : m(int(A.rows())), n(int(A.cols())), cost(n + m), lower(n + m), upper(n + m) {
  columns.add_columns(A);
  balance_entries();
  rows.transpose(columns, m);
  columns.add_identity(m);

  lower << data.lower.tail(n), -data.upper.head(m);
  upper << data.upper.tail(n), -data.lower.head(m);
  // The tolerances are absolute, and suit limits from about 1 to 1000.
  const double size = typical_limit(lower.cwiseQuotient(units_), upper.cwiseQuotient(units_), 0, n);
  units_ *= power_of_two_near(size / std::clamp(size, 1.0, 1e3));
  lower.array() /= units_.array();
  upper.array() /= units_.array();

  cost << data.q.cwiseProduct(units_.head(n)), Vector::Zero(m);
  cost_unit_ = power_of_two_near(std::max(typical_size(cost), 1e-5 * max_norm(cost)));
  cost /= cost_unit_;
}

/// Some sweeps centre the sizes in each row and column on 1. The last brings the largest there.
void ScaledLp::balance_entries() {
  units_.setOnes(n + m);
  auto row_units = units_.tail(m);
  std::vector<Spread> row_spreads;
  for (int sweep = 0; sweep <= geometric_sweeps; ++sweep) {
    const auto unit_of = [&](const Spread& spread) {
      return power_of_two_near(sweep < geometric_sweeps ? spread.middle() : spread.largest);
    };
    checkpoint(Index(columns.stored()));
    row_spreads.assign(m, {});
    for (int j = 0; j < n; ++j) {
      for (const auto [i, value] : columns[j]) row_spreads[i].include(std::abs(value) * units_[j]);
    }
    for (int i = 0; i < m; ++i) row_units[i] = unit_of(row_spreads[i]);
    const Vector row_factors = row_units.cwiseInverse();
    for (int j = 0; j < n; ++j) {
      Spread spread;
      for (const auto [i, value] : columns[j]) spread.include(std::abs(value) * row_factors[i]);
      units_[j] = 1 / unit_of(spread);
    }
  }
  for (int j = 0; j < n; ++j) {
    for (auto& [i, value] : columns[j]) value *= units_[j] / row_units[i];
  }
}

Vector ScaledLp::user_x(const Vector& x) const { return x.head(n).cwiseProduct(units_.head(n)); }

Vector ScaledLp::user_multipliers(const Vector& reduced_costs) const {
  const auto limits = (reduced_costs.array() > 0).select(lower, upper).array();
  const Vector pulls =
      limits.isFinite().select(cost_unit_ * reduced_costs.cwiseQuotient(units_), 0.0);
  Vector multipliers(m + n);
  multipliers << pulls.tail(m), -pulls.head(n);
  return multipliers;
}

Vector ScaledLp::user_row_weights(const Vector& prices) const {
  return -prices.cwiseQuotient(units_.tail(m));
}

Vector ScaledLp::scaled_x(const Vector& user_x) const {
  Vector x(n + m);
  x.head(n) = user_x.cwiseQuotient(units_.head(n));
  for (int i = 0; i < m; ++i) x[n + i] = -dot(rows[i], x);
  return x;
}

Vector ScaledLp::reduced_costs(const Vector& user_multipliers) const {
  Vector pulls(n + m);
  pulls << -user_multipliers.tail(n), user_multipliers.head(m);
  return pulls.cwiseProduct(units_) / cost_unit_;
}

}  // namespace talweg::detail
