#include "core/qp_optimality.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// Every entry of a computed solution carries this share of the largest one as its error.
constexpr double rounding = 1e-13;
// A ray's residuals must vanish to this share of their terms.
constexpr double ray_tolerance = 1e-9;

}  // namespace

QpOptimalityCheck::QpOptimalityCheck(const DenseQp& qp, const Vector& lower, const Vector& upper,
                                     double tolerance)
    : qp_(qp), lower_(lower), upper_(upper), tolerance_(std::max(tolerance, rounding)) {}

QpAssessment QpOptimalityCheck::assess(const Vector& x, const Vector& multipliers) const {
  const Index n = x.size();
  const Index m = multipliers.size() - n;
  const Vector Px = 0.5 * (qp_.P * x + qp_.P.transpose() * x);
  const double largest_P = max_norm(qp_.P.diagonal());
  // A solution at the origin is reached by cancellation, from about this far away.
  const double x_scale = std::max(max_norm(x), largest_P > 0 ? max_norm(qp_.q) / largest_P : 0);

  QpAssessment found{.objective = x.dot(0.5 * Px + qp_.q),
                     .kkt = {.stationarity = 0, .feasibility = 0, .complementarity = 0},
                     .is_feasible = all_finite(x)};
  bool is_complementary = true;
  Vector residual = Px + qp_.q + multipliers.tail(n);
  Vector terms = Px.cwiseAbs() + qp_.q.cwiseAbs() + multipliers.tail(n).cwiseAbs();
  for (Index i = 0; i < m + n; ++i) {
    const double y = multipliers[i];
    const double value = i < m ? qp_.A.row(i).dot(x) : x[i - m];
    const double violation = std::max(lower_[i] - value, value - upper_[i]);
    if (y == 0 && violation <= 0) continue;

    double allowed = tolerance_ * std::abs(value) + rounding * x_scale;
    if (i < m) {
      const auto row = qp_.A.row(i).transpose();
      allowed = tolerance_ * row.cwiseAbs().dot(x.cwiseAbs()) + rounding * max_norm(row) * x_scale;
      residual += y * row;
      terms += (y * row).cwiseAbs();
    }
    const double slack = y == 0 ? 0 : std::abs(value - (y > 0 ? upper_[i] : lower_[i]));
    found.kkt.feasibility = std::max(found.kkt.feasibility, violation);
    found.kkt.complementarity = std::max(found.kkt.complementarity, std::abs(y) * slack);
    found.is_feasible &= violation <= allowed;
    is_complementary &= slack <= allowed;
  }

  found.kkt.stationarity = max_norm(residual);
  const double floor = rounding * (max_norm(terms) + largest_P * max_norm(x));
  const bool is_stationary = (residual.array().abs() <= tolerance_ * terms.array() + floor).all();
  found.is_optimal = found.is_feasible && is_complementary && is_stationary;
  return found;
}

bool QpOptimalityCheck::proves_infeasible(const Vector& row_weights) const {
  const Index m = row_weights.size();
  const Index n = qp_.q.size();
  Vector ray(m + n);
  ray << row_weights, -qp_.A.transpose() * row_weights;
  const Vector terms = qp_.A.cwiseAbs().transpose() * row_weights.cwiseAbs();

  // Σ rayᵢ·valueᵢ is 0 for every x, and at most `bound` for a feasible one.
  double bound = 0;
  double size = 0;
  for (Index i = 0; i < m + n; ++i) {
    const double limit = ray[i] > 0 ? upper_[i] : lower_[i];
    const bool is_rounding = i >= m && std::abs(ray[i]) <= ray_tolerance * terms[i - m];
    if (ray[i] == 0 || (is_rounding && !std::isfinite(limit))) continue;
    bound += ray[i] * limit;
    size += std::abs(ray[i] * limit);
  }
  return bound < -rounding * size;
}

bool QpOptimalityCheck::proves_unbounded(const Vector& direction) const {
  const Index n = direction.size();
  const Index m = lower_.size() - n;
  const double error = ray_tolerance * max_norm(direction);
  if (!(qp_.q.dot(direction) < -error * max_norm(qp_.q))) return false;
  for (Index j = 0; j < n; ++j) {
    if (std::abs(qp_.P.col(j).dot(direction)) > error * max_norm(qp_.P.col(j))) return false;
  }
  for (Index i = 0; i < m + n; ++i) {
    const double rate = i < m ? qp_.A.row(i).dot(direction) : direction[i - m];
    const bool meets_limit = std::isfinite(rate > 0 ? upper_[i] : lower_[i]);
    if (meets_limit && std::abs(rate) > error * (i < m ? max_norm(qp_.A.row(i)) : 1)) return false;
  }
  return true;
}

}  // namespace talweg::detail
