#include "convex/termination/qp_optimality.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

// A success must be `acceptable`, and the methods aim at `converged`. The latter needs a rounding
// as small as this to keep the gap of Maros and Mészáros's LISWET problems around an origin of 1e4.
// The former must allow for the costs of 1e8 in Netlib's dfl001.
constexpr QpOptimalityCheck::Grade acceptable{
    .max_scale = 1e3, .max_linear_cost = 1e6, .rounding = 1e-13, .gap_rounding = 10 * epsilon};
constexpr QpOptimalityCheck::Grade converged{
    .max_scale = 1, .max_linear_cost = 1, .rounding = epsilon, .gap_rounding = 0};
// The scale of a dual residual includes this fraction of ‖g‖₁, in case its own terms vanish.
constexpr double floor_fraction = 1e-3;
// Without a solution the iterates diverge along a ray. So terms add to the rounding allowance only
// up to this multiple of the data, and a certificate must rule out every x up to it.
constexpr double max_growth = 1e6;
// A ray's residuals must vanish to this fraction of their terms.
constexpr double ray_tolerance = 1e-8;

/// 0/0 passes.
double ratio(double residual, double allowed) { return residual > 0 ? residual / allowed : 0; }

}  // namespace

QpOptimalityCheck::QpOptimalityCheck(const QpMatrices& matrices, const QpVectors& data,
                                     double tolerance)
    : matrices_(matrices),
      data_(data),
      n_(matrices.n),
      m_(matrices.m),
      tolerance_(std::max(tolerance, acceptable.rounding)),
      max_curvature_(max_norm(diagonal_of(matrices.P))),
      row_norms_(Vector::Ones(m_ + n_)),
      values_(m_ + n_),
      value_terms_(m_ + n_) {
  row_norms_.head(m_).setZero();
  for (Index i = 0; i < matrices.A.dense.rows(); ++i)
    row_norms_[i] = max_norm(matrices.A.dense.row(i));
  for_each_entry(matrices.A.sparse, [&](Index i, Index, double entry) {
    row_norms_[i] = std::max(row_norms_[i], std::abs(entry));
  });
}

QpAssessment QpOptimalityCheck::assess(const Vector& x, const Vector& multipliers) {
  assert(x.size() == n_ && multipliers.size() == m_ + n_);
  QpAssessment found;
  if (!all_finite(x) || !all_finite(multipliers)) return found;
  found.objective = evaluate(x, multipliers);
  found.kkt = {.stationarity = max_norm(residual_),
               .feasibility = max_norm(violations_),
               .complementarity = max_norm(multipliers.cwiseProduct(slacks_))};
  if (!std::isfinite(found.objective + residual_.sum() + slacks_.sum())) return found;

  const Scales at_x = scales();
  const Errors strict = errors(converged, at_x, multipliers);
  found.error = errors(acceptable, at_x, multipliers).overall;
  found.strict_error = strict.overall;
  found.is_feasible = strict.feasibility <= 1;
  return found;
}

QpOptimalityCheck::Scales QpOptimalityCheck::scales() const {
  Scales found{.length = 0, .data_size = 0};
  if (max_curvature_ > 0) found.length = max_norm(gradient_) / max_curvature_;
  bool is_homogeneous = max_curvature_ == 0 || data_.q.isZero(0);
  for (Index i = 0; i < m_ + n_; ++i) {
    for (const double bound : {data_.lower[i], data_.upper[i]}) {
      if (!std::isfinite(bound) || row_norms_[i] == 0) continue;
      const double size = std::min(std::abs(bound), std::abs(values_[i]));
      found.length = std::max(found.length, std::abs(values_[i] - bound) / row_norms_[i]);
      found.data_size = std::max(found.data_size, size / row_norms_[i]);
      is_homogeneous &= bound == 0;
    }
  }
  // A huge bound that stands for infinity must not set the length.
  found.length = std::min(found.length, std::max(max_norm(magnitudes_), 1.0));
  // A homogeneous problem is invariant under x ← tx, so any length will do.
  if (is_homogeneous) found.length = 1;
  found.cost = acceptable.max_scale * cost_paid(found.length);
  if (max_curvature_ > 0)
    found.data_size =
        std::max(found.data_size, std::min(max_norm(data_.q), found.cost) / max_curvature_);
  return found;
}

/// The size of the costs that make up the objective at x. A huge penalty on a variable that
/// rests at its bound is no part of it, and must not excuse errors in the other costs.
double QpOptimalityCheck::cost_paid(double length) const {
  double paid = 0;
  double least = infinity;
  for (Index j = 0; j < n_; ++j) {
    const double cost = gradient_[j];
    if (cost == 0) continue;
    const double room = std::abs(values_[m_ + j] - (cost > 0 ? data_.lower : data_.upper)[m_ + j]);
    paid += std::abs(cost) * (room < length ? room / length : double(room > 0));
    least = std::min(least, std::abs(cost));
  }
  return std::max({paid, least < infinity ? least : 0, max_norm(gradient_ - data_.q), 1.0});
}

QpOptimalityCheck::Errors QpOptimalityCheck::errors(const Grade& grade, const Scales& scales,
                                                    const Vector& multipliers) const {
  const auto capped = [&](double scale) { return std::min(scale, grade.max_scale); };
  const auto rounding = [&](double terms, double data) {
    return grade.rounding * std::min(terms, max_growth * data);
  };
  // Both scales need a floor: at the vertex of a cone all distances vanish, and at an unconstrained
  // minimum the gradient does.
  const double length = capped(scales.length + grade.rounding / tolerance_ * scales.data_size);
  const double data_gradient =
      std::max(std::min(max_norm(data_.q), scales.cost), max_curvature_ * scales.data_size);
  const bool has_objective = max_curvature_ > 0 || data_gradient > 0;
  const double min_gradient = has_objective ? std::sqrt(tolerance_) * max_curvature_ * length : 1;
  const double gradient_scale = gradient_.cwiseAbs().cwiseMin(scales.cost).sum() + min_gradient;

  // With curvature the error in x is about √gap, so the gap must be smaller than in an LP.
  const double max_cost = max_curvature_ > 0 ? grade.max_scale : grade.max_linear_cost;

  double feasibility = 0;
  double gap = 0;
  for (Index i = 0; i < m_ + n_; ++i) {
    if (violations_[i] == 0 && multipliers[i] == 0) continue;
    const double noise = rounding(value_terms_[i], row_norms_[i] * scales.data_size);
    const double allowed = tolerance_ * capped(row_norms_[i] * length) + noise;
    feasibility = std::max(feasibility, ratio(violations_[i], allowed));
    gap += std::abs(multipliers[i]) * std::max(slacks_[i] - noise, 0.0);
  }
  double stationarity = 0;
  for (Index j = 0; j < n_; ++j) {
    const double noise = rounding(gradient_terms_[j] + multiplier_terms_[j],
                                  std::max(data_gradient, std::abs(data_.q[j])));
    const double terms = std::abs(gradient_[j]) + multiplier_terms_[j] + min_gradient;
    const double allowed =
        tolerance_ * std::min(terms + floor_fraction * capped(gradient_scale), max_cost) + noise;
    stationarity = std::max(stationarity, ratio(std::abs(residual_[j]), allowed));
    gap += magnitudes_[j] * std::max(std::abs(residual_[j]) - noise, 0.0);
  }
  const double noise = grade.gap_rounding * gradient_.cwiseAbs().dot(magnitudes_);
  const double relative_gap =
      ratio(gap, tolerance_ * std::min(gradient_scale * length, max_cost) + noise);
  return {.feasibility = feasibility,
          .overall = std::max({feasibility, stationarity, relative_gap})};
}

/// Fills the vectors of the last point, and returns the objective.
double QpOptimalityCheck::evaluate(const Vector& x, const Vector& multipliers) {
  magnitudes_ = x.cwiseAbs();
  multiply(matrices_.P, x, gradient_);
  multiply_absolute(matrices_.P, magnitudes_, gradient_terms_);
  const double objective = x.dot(0.5 * gradient_ + data_.q);
  gradient_ += data_.q;
  gradient_terms_ += data_.q.cwiseAbs();

  residual_ = gradient_ + multipliers.tail(n_);
  multiplier_terms_ = multipliers.tail(n_).cwiseAbs();
  values_.tail(n_) = x;
  value_terms_.tail(n_) = magnitudes_;
  matrices_.A.is_sparse() ? sum_sparse_rows(x, multipliers) : sum_dense_rows(x, multipliers);

  violations_ = (data_.lower - values_).cwiseMax(values_ - data_.upper).cwiseMax(0.0);
  const auto bounds = (multipliers.array() > 0).select(data_.upper, data_.lower);
  slacks_ = (multipliers.array() != 0).select((values_ - bounds).cwiseAbs(), 0.0);
  return objective;
}

/// Most rows are inactive, and need only their value.
void QpOptimalityCheck::sum_dense_rows(const Vector& x, const Vector& multipliers) {
  if (m_ > 0) values_.head(m_).noalias() = matrices_.A.dense * x;
  for (Index i = 0; i < m_; ++i) {
    const auto row = matrices_.A.dense.row(i).transpose();
    if (multipliers[i] != 0 || values_[i] < data_.lower[i] || values_[i] > data_.upper[i])
      value_terms_[i] = row.cwiseAbs().dot(magnitudes_);
    if (multipliers[i] == 0) continue;
    residual_ += multipliers[i] * row;
    multiplier_terms_ += (multipliers[i] * row).cwiseAbs();
  }
}

void QpOptimalityCheck::sum_sparse_rows(const Vector& x, const Vector& multipliers) {
  values_.head(m_).setZero();
  value_terms_.head(m_).setZero();
  for_each_entry(matrices_.A.sparse, [&](Index i, Index j, double entry) {
    values_[i] += entry * x[j];
    value_terms_[i] += std::abs(entry * x[j]);
    residual_[j] += entry * multipliers[i];
    multiplier_terms_[j] += std::abs(entry * multipliers[i]);
  });
}

/// The weights of the rows, and then those of the bounds that cancel them.
Vector QpOptimalityCheck::with_bound_weights(const Vector& row_weights) const {
  Vector product;
  multiply_transposed(matrices_.A, row_weights, product);
  return (Vector(m_ + n_) << row_weights, -product).finished();
}

// Farkas's lemma: Σ rayᵢ·valueᵢ is 0 for every x, and at most Σ rayᵢ·boundᵢ for a feasible one.
bool QpOptimalityCheck::proves_infeasible(const Vector& row_weights, const Vector& origin) const {
  assert(row_weights.size() == m_ && origin.size() == n_);
  if (m_ == 0) return false;
  const Vector ray = with_bound_weights(row_weights);
  Vector values(m_ + n_);
  Vector product;
  multiply(matrices_.A, origin, product);
  values << product, origin;
  multiply_absolute(matrices_.A, origin.cwiseAbs(), product);
  const Eigen::ArrayXd bounds = (ray.array() > 0).select(data_.upper, data_.lower);
  const Vector products = bounds.isFinite().select(ray.array() * bounds, 0.0);
  const double terms = products.lpNorm<1>() + row_weights.cwiseAbs().dot(product);
  if (!(-products.sum() > acceptable.rounding * terms)) return false;

  // With a weight on an infinite bound of a variable, the ray rules out only the x within
  // margin/leftover of the origin. That radius must be far beyond the distances to the bounds.
  const Vector unbounded_part = bounds.isFinite().select(0.0, ray);
  const double leftover = max_norm(unbounded_part);
  if (leftover == 0) return true;
  const Vector margins = bounds.isFinite().select(ray.array() * (values.array() - bounds), 0.0);
  const double max_term = max_norm(row_weights.cwiseProduct(row_norms_.head(m_)));
  const double distance = std::max(1.0, margins.lpNorm<1>() / max_term);
  return max_norm(unbounded_part.head(m_)) == 0 && leftover <= ray_tolerance * max_term &&
         leftover * max_growth * distance <= margins.sum() - acceptable.rounding * terms;
}

Vector QpOptimalityCheck::widths_for_slight_conflict(const Vector& row_weights) const {
  const Eigen::ArrayXd ray = with_bound_weights(row_weights);
  const Eigen::ArrayXd bounds = (ray > 0).select(data_.upper, data_.lower);
  const Vector products = bounds.isFinite().select(ray * bounds, 0.0);
  if (-products.sum() > 10 * tolerance_ * products.lpNorm<1>()) return {};
  return -1.1 * products.sum() / row_weights.cwiseAbs().dot(row_norms()) * row_norms();
}

bool QpOptimalityCheck::proves_unbounded(const Vector& direction) const {
  assert(direction.size() == n_);
  const double decrease = -data_.q.dot(direction);
  const double terms = data_.q.cwiseAbs().dot(direction.cwiseAbs());
  const double scale = std::min(terms, acceptable.max_scale * direction.lpNorm<1>());
  if (!(decrease > ray_tolerance * scale + acceptable.rounding * terms)) return false;
  for (Index j = 0; j < n_; ++j) {
    if (direction[j] != 0 && std::isfinite((direction[j] > 0 ? data_.upper : data_.lower)[m_ + j]))
      return false;
  }

  // Require |Pd| ≤ |P|·sizes, and |Ad| ≤ |A|·sizes on the rows that head for a finite bound. The
  // term in ‖d‖ allows for errors in the smallest entries of d. A slight decrease may be due to
  // those residuals, so it tightens the test.
  const double fraction = std::min(ray_tolerance, 0.01 * decrease / terms);
  const Vector sizes =
      (direction.array() != 0)
          .select(fraction * (direction.array().abs() + max_norm(direction) / max_growth), 0.0);
  Vector rates;
  Vector allowed;
  multiply(matrices_.P, direction, rates);
  multiply_absolute(matrices_.P, sizes, allowed);
  if ((rates.array().abs() > allowed.array()).any()) return false;
  if (m_ == 0) return true;
  multiply(matrices_.A, direction, rates);
  multiply_absolute(matrices_.A, sizes, allowed);
  for (Index i = 0; i < m_; ++i) {
    const bool meets_bound = std::isfinite(rates[i] > 0 ? data_.upper[i] : data_.lower[i]);
    if (meets_bound && std::abs(rates[i]) > allowed[i]) return false;
  }
  return true;
}

}  // namespace talweg::detail
