#include "qp/qp_optimality.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

// Every entry of a computed solution carries this share of the largest one as its error.
constexpr double rounding = 1e-14;
// The share of the overall scale that stands in for terms that vanish.
constexpr double floor_share = 1e-3;
// A ray's residuals must vanish to this share of their scale.
constexpr double ray_tolerance = 1e-8;

/// The largest of several residuals, each over what it is allowed.
class Worst {
 public:
  explicit Worst(double tolerance) : tolerance_(tolerance) {}

  /// Beside its `terms`, the residual is allowed a floor: a share of `scale`, but no more than
  /// `cap`, or than `strict_cap` for the strict error.
  void add(double residual, double terms, double scale, double cap, double strict_cap) {
    if (residual <= 0) return;
    const auto over = [&](double most) {
      return residual / (tolerance_ * (terms + std::min(floor_share * scale, most)));
    };
    error = std::max(error, over(cap));
    strict_error = std::max(strict_error, over(strict_cap));
  }

  double error = 0;
  double strict_error = 0;

 private:
  double tolerance_;
};

}  // namespace

QpOptimalityCheck::QpOptimalityCheck(const QpMatrices& matrices, const QpVectors& data,
                                     double tolerance)
    : matrices_(matrices),
      data_(data),
      n_(matrices.n),
      m_(matrices.m),
      tolerance_(std::max(tolerance, 10 * rounding)),
      largest_P_(max_norm(diagonal_of(matrices.P))),
      values_(m_ + n_),
      value_terms_(m_ + n_),
      row_norms_(Vector::Ones(m_ + n_)) {}

QpAssessment QpOptimalityCheck::assess(const Vector& x, const Vector& multipliers) {
  QpAssessment found;
  if (!all_finite(x) || !all_finite(multipliers)) return found;
  const auto [objective, objective_terms] = evaluate(x, multipliers);
  found.objective = objective;
  const double size = x_scale(x);
  Worst worst(tolerance_);
  found.kkt = {.stationarity = max_norm(residual_), .feasibility = 0, .complementarity = 0};

  // The limits: their violations, and their share of the duality gap.
  double gap = std::abs(x.dot(residual_));
  double distance = 0;                       // of x from the limit that it violates most
  double forced_size = std::min(size, 1.0);  // of x, by limits that keep it from the origin
  for (Index i = 0; i < m_ + n_; ++i) {
    const double violation = std::max(data_.lower[i] - values_[i], values_[i] - data_.upper[i]);
    const double scale = row_norms_[i] * size;
    worst.add(violation, value_terms_[i], scale, std::max(1e3, rounding / tolerance_ * scale), 1);
    found.kkt.feasibility = std::max(found.kkt.feasibility, violation);
    if (violation > 0) distance = std::max(distance, violation / row_norms_[i]);
    if (multipliers[i] == 0 && violation < 0) continue;
    const double offset = std::max(data_.lower[i], -data_.upper[i]);
    if (row_norms_[i] > 0) forced_size = std::max(forced_size, offset / row_norms_[i]);
    if (multipliers[i] == 0) continue;
    const double limit = multipliers[i] > 0 ? data_.upper[i] : data_.lower[i];
    const double product = std::abs(multipliers[i] * (values_[i] - limit));
    found.kkt.complementarity = std::max(found.kkt.complementarity, product);
    gap += product;
  }
  found.is_feasible = worst.error <= 1 && distance <= 10 * tolerance_ * forced_size;

  // Stationarity. Norms overstate its scale when the variables have mixed units, but not the terms.
  const double slope = slope_at(size);
  const double slope_cap = std::max(0.03, 1e-5 * max_norm(terms_));
  for (Index j = 0; j < n_; ++j)
    worst.add(std::abs(residual_[j]), terms_[j], slope, slope_cap, 0.03);

  // The gap. Far along a ray of an unbounded problem, the terms of xᵀPx would excuse any.
  const double trusted =
      1e5 * data_.q.cwiseAbs().dot(x.cwiseAbs()) + slope_at(forced_size) * forced_size;
  worst.add(gap, std::abs(found.objective), std::min(objective_terms + slope * size, trusted),
            std::max(1.0, floor_share * objective_terms),
            std::min(1.0, floor_share * (objective_terms + 1e-4 * slope * size)));
  if (!std::isfinite(gap + found.objective)) return found;
  found.error = worst.error;
  found.strict_error = worst.strict_error;
  return found;
}

/// Sums the rows and Px + q + Aᵀy + z, each with the size of its terms, and returns the objective.
QpOptimalityCheck::Sum QpOptimalityCheck::evaluate(const Vector& x, const Vector& multipliers) {
  multiply(matrices_.P, x, residual_);
  magnitudes_ = x.cwiseAbs();
  multiply_absolute(matrices_.P, magnitudes_, terms_);
  const double objective = x.dot(0.5 * residual_ + data_.q);
  const double objective_terms = magnitudes_.dot(terms_ + data_.q.cwiseAbs());
  residual_ += data_.q + multipliers.tail(n_);
  terms_ += data_.q.cwiseAbs() + multipliers.tail(n_).cwiseAbs();
  values_.tail(n_) = x;
  value_terms_.tail(n_) = magnitudes_;
  matrices_.A.is_sparse() ? sum_sparse_rows(x, multipliers) : sum_dense_rows(x, multipliers);
  return {objective, objective_terms};
}

/// The scale of the gradient at an x of that size. With no objective at all, any will do.
double QpOptimalityCheck::slope_at(double size) const {
  const double slope = std::max(max_norm(data_.q), largest_P_ * size);
  return slope > 0 ? slope : 1;
}

/// Most rows are inactive, and need only their value.
void QpOptimalityCheck::sum_dense_rows(const Vector& x, const Vector& multipliers) {
  if (m_ > 0) values_.head(m_).noalias() = matrices_.A.dense * x;
  for (Index i = 0; i < m_; ++i) {
    const auto row = matrices_.A.dense.row(i).transpose();
    if (multipliers[i] != 0 || values_[i] <= data_.lower[i] || values_[i] >= data_.upper[i]) {
      value_terms_[i] = row.cwiseAbs().dot(x.cwiseAbs());
      row_norms_[i] = max_norm(row);
    }
    if (multipliers[i] == 0) continue;
    residual_ += multipliers[i] * row;
    terms_ += (multipliers[i] * row).cwiseAbs();
  }
}

void QpOptimalityCheck::sum_sparse_rows(const Vector& x, const Vector& multipliers) {
  values_.head(m_).setZero();
  value_terms_.head(m_).setZero();
  row_norms_.head(m_).setZero();
  for_each_entry(matrices_.A.sparse, [&](Index i, Index j, double entry) {
    values_[i] += entry * x[j];
    value_terms_[i] += std::abs(entry * x[j]);
    row_norms_[i] = std::max(row_norms_[i], std::abs(entry));
    residual_[j] += entry * multipliers[i];
    terms_[j] += std::abs(entry * multipliers[i]);
  });
}

/// A solution at the origin has no size of its own, and takes that of the data, up to 1.
double QpOptimalityCheck::x_scale(const Vector& x) const {
  const double size = max_norm(x);
  if (size >= 1) return size;
  double largest = largest_P_ > 0 ? max_norm(data_.q) / largest_P_ : 0;
  for (Index i = m_ + n_ - 1; i >= 0 && largest < 1; --i) {
    const bool is_dense_row = i < m_ && !matrices_.A.is_sparse();
    const double norm = is_dense_row ? max_norm(matrices_.A.dense.row(i)) : row_norms_[i];
    for (const double limit : {data_.lower[i], data_.upper[i]}) {
      if (std::isfinite(limit / norm)) largest = std::max(largest, std::abs(limit) / norm);
    }
  }
  return std::max(size, largest > 0 ? std::min(largest, 1.0) : 1);
}

// Σ rayᵢ·valueᵢ is 0 for every x, and at most `bound` for a feasible one.
bool QpOptimalityCheck::proves_infeasible(const Vector& row_weights) const {
  if (m_ == 0) return false;
  Vector ray(m_ + n_);
  Vector combined;
  multiply_transposed(matrices_.A, row_weights, combined);
  ray << row_weights, -combined;
  double largest_term = 0;
  for_each_entry(matrices_.A, [&](Index i, Index, double entry) {
    largest_term = std::max(largest_term, std::abs(entry * row_weights[i]));
  });

  double bound = 0;
  double size = 0;
  double leftover = 0;  // the largest weight on a variable that has no bound to answer it
  for (Index i = 0; i < m_ + n_; ++i) {
    const double limit = ray[i] > 0 ? data_.upper[i] : data_.lower[i];
    if (ray[i] == 0) continue;
    if (i >= m_ && !std::isfinite(limit)) {
      leftover = std::max(leftover, std::abs(ray[i]));
      continue;
    }
    bound += ray[i] * limit;
    size += std::abs(ray[i] * limit);
  }
  // A leftover could be made up by an x of size bound/leftover, which must be far beyond the data.
  const bool is_negligible =
      leftover == 0 || (leftover <= ray_tolerance * largest_term &&
                        leftover * std::max(1.0, size / largest_term) <= 1e-6 * -bound);
  return -bound > 1e-12 * size && is_negligible;
}

bool QpOptimalityCheck::proves_unbounded(const Vector& direction) const {
  const double fall = -data_.q.dot(direction) / data_.q.cwiseAbs().dot(direction.cwiseAbs());
  if (!(fall > ray_tolerance)) return false;
  for (Index j = 0; j < n_; ++j) {
    if (direction[j] != 0 && std::isfinite((direction[j] > 0 ? data_.upper : data_.lower)[m_ + j]))
      return false;
  }

  // Each row's rate, beside its terms. Those of the smallest entries of the ray are its error.
  // A slight fall may be owed to those rates, and so calls for smaller ones.
  const double share = std::min(ray_tolerance, 0.01 * fall);
  const Vector sizes =
      (direction.array() != 0)
          .select(share * (direction.array().abs() + 1e-6 * max_norm(direction)), 0.0);
  Vector rates;
  Vector allowed;
  multiply(matrices_.P, direction, rates);
  multiply_absolute(matrices_.P, sizes, allowed);
  if ((rates.array().abs() > allowed.array()).any()) return false;
  if (m_ == 0) return true;
  multiply(matrices_.A, direction, rates);
  multiply_absolute(matrices_.A, sizes, allowed);
  for (Index i = 0; i < m_; ++i) {
    const bool meets_limit = std::isfinite(rates[i] > 0 ? data_.upper[i] : data_.lower[i]);
    if (meets_limit && std::abs(rates[i]) > allowed[i]) return false;
  }
  return true;
}

}  // namespace talweg::detail
