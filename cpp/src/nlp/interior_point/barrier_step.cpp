#include "nlp/interior_point/barrier_step.hpp"

#include <algorithm>
#include <cmath>

#include "support/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double first_shift = 1e-4;
constexpr double largest_shift = 1e25;
// The diagonal that holds a fixed variable still.
constexpr double rigid = 1e60;
// Beyond this many times the size of x, a step comes from a singular matrix, which needs a shift.
constexpr double wild_length = 100;
constexpr double largest_proximal_term = 1e-7;
// The share of the residuals that a step may get wrong.
constexpr double harmless = 1e-6;
// A step is useless at this many times the error that is harmless.
constexpr double useless_error = 1e4;
constexpr double largest_first_multiplier = 1e3;

SparseMatrix with_border(const SparseMatrix& rows, const Matrix& border) {
  SparseMatrix all(rows.rows(), rows.cols() + border.cols());
  all.reserve(rows.nonZeros() + border.size());
  for (Index i = 0; i < all.cols(); ++i) {
    all.startVec(i);
    if (i < rows.cols()) {
      for (SparseMatrix::InnerIterator entry(rows, i); entry; ++entry)
        all.insertBack(entry.row(), i) = entry.value();
    } else {
      for (Index j = 0; j < all.rows(); ++j) all.insertBack(j, i) = border(j, i - rows.cols());
    }
  }
  all.finalize();
  return all;
}

}  // namespace

BarrierStep::BarrierStep(const BarrierProblem& problem)
    : problem_(problem), n_(problem.n()), m_(problem.m()), f_gradient_(Vector::Zero(n_ + m_)) {}

void BarrierStep::linearize(const Point& point, double objective_weight) {
  f_gradient_.head(n_) = objective_weight * point.gradient();
  if (point.is_sparse()) {
    rows_ = point.sparse_rows.sparse;
  } else {
    rows_ = point.jacobian().transpose().sparseView(0, 0);
  }
  for (Index i = 0; i < m_; ++i) rows_.col(i) *= problem_.row_scales()[i];
}

void BarrierStep::dual_residual(const BarrierPoint& at, Vector& residual) const {
  residual = f_gradient_ - at.lower_z + at.upper_z;
  add_row_terms(at.y, residual);
}

/// sum ← sum + Cᵀy, and 0 in the fixed variables.
void BarrierStep::add_row_terms(const Vector& y, Vector& sum) const {
  sum.head(n_).noalias() += rows_ * y;
  sum.tail(m_) -= y;
  sum = problem_.is_fixed().select(0.0, sum);
}

Vector BarrierStep::least_squares_multipliers(const BarrierPoint& at) {
  if (m_ == 0) return {};
  set_matrices(nullptr, at);
  sigma_.setZero();
  dual_residual(at, dual_);
  if (!factor(1, 1e-8)) return Vector::Zero(m_);
  rhs_.resize(n_ + m_);
  rhs_ << -dual_.head(n_), -dual_.tail(m_);
  system_.solve(rhs_, {}, solution_);
  const Vector y = at.y + solution_.tail(m_);
  return all_finite(y) && max_norm(y) <= largest_first_multiplier ? y : Vector::Zero(m_);
}

bool BarrierStep::compute(const BarrierHessian& hessian, const BarrierPoint& at, const Vector& r,
                          double mu, BarrierPoint& step) {
  set_matrices(&hessian, at);
  if (gamma_ == 0) {
    gamma_ = system_.is_pivoted() ? 1e-12 : 1e-9;
    min_delta_ = system_.is_pivoted() ? 1e-16 : 1e-9;
  }
  if (!correct_inertia(at, r, mu, min_delta_ + caution_, 0, step)) return false;

  // A full step leaves the residuals γ·dy and δ·dx, which should be small beside the present ones.
  if (gamma_ * max_norm(step.y) > std::max(0.01 * max_norm(r), 1e-13))
    gamma_ = std::max(gamma_ / 10, 1e-16);
  if (min_delta_ * max_norm(step.v.head(n_)) > 0.01 * max_norm(dual_))
    min_delta_ = std::max(min_delta_ / 10, 1e-20);
  return true;
}

bool BarrierStep::compute_for_restoration(const BarrierHessian* hessian, const BarrierPoint& at,
                                          double mu, double min_delta, BarrierPoint& step) {
  set_matrices(hessian, at);
  return correct_inertia(at, Vector::Zero(m_), mu, min_delta, 1, step);
}

void BarrierStep::observe_search(double kept) {
  if (kept < 0.3) caution_ = std::min(std::max(4 * (caution_ + shift_), 1e-6), 1e4);
  if (kept == 1) caution_ = caution_ > 1e-12 ? caution_ / 10 : 0;
}

void BarrierStep::set_matrices(const BarrierHessian* hessian, const BarrierPoint& at) {
  border_ = hessian != nullptr ? hessian->border().cols() : 0;
  if (hessian == nullptr) {
    system_.set_matrices(SparseMatrix(n_, n_), rows_);
  } else if (border_ > 0) {
    system_.set_matrices(hessian->sparse_part(), with_border(rows_, hessian->border()));
  } else {
    system_.set_matrices(hessian->sparse_part(), rows_);
  }
  sigma_ = at.lower_z.array() / problem_.above_lower(at.v) +
           at.upper_z.array() / problem_.below_upper(at.v);
}

/// Tries no shift first, since only that converges quadratically, and then a third of the last one.
bool BarrierStep::correct_inertia(const BarrierPoint& at, const Vector& r, double mu,
                                  double min_delta, double gamma, BarrierPoint& step) {
  const bool is_restoring = gamma > 0;
  shift_ = 0;
  for (int raises = 0; shift_ < largest_shift;) {
    const bool has_inertia = factor(min_delta + shift_, gamma + gamma_);
    const double error = has_inertia ? solve(at, r, mu, step) : infinity;
    const bool is_wild =
        error < infinity && max_norm(step.v.head(n_)) > wild_length * (1 + max_norm(at.v.head(n_)));
    if (error <= useless_error && !is_wild) {
      if (shift_ > 0) last_shift_ = shift_;
      return true;
    }
    // Rounding or dependent rows call for larger proximal terms; curvature calls for a shift.
    const bool is_inaccurate = (has_inertia || is_singular_) && !is_wild;
    if (is_inaccurate && !is_restoring && gamma_ < largest_proximal_term && raises++ < 2) {
      gamma_ *= 30;
      min_delta_ = std::min(min_delta_ * 10, largest_proximal_term);
      min_delta = std::max(min_delta, min_delta_);
    } else if (shift_ == 0) {
      shift_ = last_shift_ == 0 ? first_shift : std::max(last_shift_ / 3, 1e-20);
    } else {
      shift_ *= last_shift_ == 0 ? 100 : 8;
    }
  }
  return false;
}

/// Returns whether the inertia is that of a minimum.
bool BarrierStep::factor(double delta, double gamma) {
  const Mask& is_fixed = problem_.is_fixed();
  top_ = is_fixed.head(n_).select(rigid, sigma_.head(n_).array() + delta);
  slack_compliance_ =
      is_fixed.tail(m_).select(0.0, (sigma_.tail(m_).array() + std::max(delta, 1e-30)).inverse());
  bottom_.resize(m_ + border_);
  bottom_.head(m_) = slack_compliance_.array() + gamma;
  for (Index k = 0; k < border_; ++k) bottom_[m_ + k] = k % 2 == 0 ? 1 : -1;
  const Inertia inertia = system_.factor(top_, bottom_);
  is_singular_ = inertia.negative < m_ + border_ / 2;
  return inertia.negative == m_ + border_ / 2 && inertia.positive == n_ + border_ / 2;
}

double BarrierStep::solve(const BarrierPoint& at, const Vector& r, double mu, BarrierPoint& step) {
  problem_.barrier_gradient(at.v, phi_gradient_);
  phi_gradient_ = f_gradient_ + mu * phi_gradient_;
  dual_ = phi_gradient_;
  add_row_terms(at.y, dual_);
  rhs_.setZero(n_ + m_ + border_);
  rhs_.head(n_) = -dual_.head(n_);
  rhs_.segment(n_, m_) = -r - slack_compliance_.cwiseProduct(dual_.tail(m_));

  const double x_size = 1 + max_norm(at.v.head(n_));
  const double y_size = max_norm(f_gradient_) + max_norm(at.y);
  allowed_.setConstant(rhs_.size(), harmless * (max_norm(dual_) + mu) + 1e-15 * y_size + 1e-100);
  allowed_.segment(n_, m_).setConstant(harmless * (max_norm(r) + std::min(mu, max_norm(dual_))) +
                                       1e-15 * x_size);
  allowed_ = allowed_.cwiseMax(1e-13 * rhs_.cwiseAbs());
  const double error = system_.solve(rhs_, allowed_, solution_);

  step.y = solution_.segment(n_, m_);
  step.v.resize(n_ + m_);
  step.v << problem_.is_fixed().head(n_).select(0.0, solution_.head(n_)),
      slack_compliance_.cwiseProduct(step.y - dual_.tail(m_));
  step.lower_z =
      (mu - at.lower_z.array() * step.v.array()) / problem_.above_lower(at.v) - at.lower_z.array();
  step.upper_z =
      (mu + at.upper_z.array() * step.v.array()) / problem_.below_upper(at.v) - at.upper_z.array();
  return error;
}

}  // namespace talweg::detail
