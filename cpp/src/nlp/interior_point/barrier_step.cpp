#include "nlp/interior_point/barrier_step.hpp"

#include <algorithm>

#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

constexpr double first_shift = 1e-4;
constexpr double max_shift = 1e25;
// A diagonal entry so large that a fixed variable does not move.
constexpr double fixed_diagonal = 1e60;
// A step with ‖dx‖∞ > this·(1 + ‖x‖∞) comes from a nearly singular matrix, which needs a shift.
constexpr double step_bound = 100;
constexpr double max_proximal_term = 1e-7;
// Iterative refinement aims at this error, relative to the residuals of the barrier problem.
constexpr double solve_tolerance = 1e-6;
// A step is rejected if its error is over this multiple of that aim.
constexpr double max_solve_error = 1e4;
constexpr double max_first_multiplier = 1e3;

/// all ← [rows border].
void append_border(const SparseMatrix& rows, const Matrix& border, SparseMatrix& all) {
  assign_columns(all, rows.rows(), rows.cols() + border.cols(), [&](Index i, const auto& put) {
    if (i < rows.cols()) {
      for (SparseMatrix::InnerIterator entry(rows, i); entry; ++entry)
        put(entry.row(), entry.value());
    } else {
      for (Index j = 0; j < border.rows(); ++j) put(j, border(j, i - rows.cols()));
    }
  });
}

}  // namespace

BarrierStep::BarrierStep(const BarrierProblem& problem, NewtonSystem& system)
    : problem_(problem),
      n_(problem.n()),
      m_(problem.m()),
      system_(system),
      zero_hessian_(n_, n_),
      f_gradient_(Vector::Zero(n_ + m_)) {
  system_.restart();
}

void BarrierStep::linearize(const Point& point, double objective_weight) {
  f_gradient_.head(n_) = objective_weight * point.gradient();
  assign_columns(rows_, n_, m_, [&](Index i, const auto& put) {
    const double scale = problem_.row_scales()[i];
    if (point.is_sparse()) {
      for (SparseMatrix::InnerIterator entry(point.sparse_rows.sparse, i); entry; ++entry)
        put(entry.row(), scale * entry.value());
    } else {
      for (Index j = 0; j < n_; ++j) {
        if (const double entry = point.jacobian()(i, j); entry != 0) put(j, scale * entry);
      }
    }
  });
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
  return all_finite(y) && max_norm(y) <= max_first_multiplier ? y : Vector::Zero(m_);
}

bool BarrierStep::compute(const BarrierHessian& hessian, const BarrierPoint& at, const Vector& r,
                          double mu, BarrierPoint& step) {
  set_matrices(&hessian, at);
  if (gamma_ == 0) {
    gamma_ = system_.is_pivoted() ? 1e-12 : 1e-9;
    min_delta_ = system_.is_pivoted() ? 1e-16 : 1e-9;
  }
  if (!correct_inertia(at, r, mu, min_delta_ + regularization_, 0, step)) return false;

  // A full step leaves the residuals γ·dy and δ·dx, which should be under 1% of the present ones.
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

void BarrierStep::observe_search(double fraction) {
  if (fraction < 0.3)
    regularization_ = std::min(std::max(4 * (regularization_ + shift_), 1e-6), 1e4);
  if (fraction == 1) regularization_ = regularization_ > 1e-12 ? regularization_ / 10 : 0;
}

void BarrierStep::set_matrices(const BarrierHessian* hessian, const BarrierPoint& at) {
  border_ = hessian != nullptr ? hessian->border().cols() : 0;
  if (hessian == nullptr) {
    system_.set_matrices(zero_hessian_, rows_);
  } else if (border_ > 0) {
    append_border(rows_, hessian->border(), bordered_rows_);
    system_.set_matrices(hessian->sparse_part(), bordered_rows_);
  } else {
    system_.set_matrices(hessian->sparse_part(), rows_);
  }
  sigma_ = at.lower_z.array() / problem_.above_lower(at.v) +
           at.upper_z.array() / problem_.below_upper(at.v);
}

/// The inertia correction, after Algorithm IC of Wächter and Biegler (2006). It tries no shift
/// first, since only that converges quadratically, then a third of the last one, and then ever
/// larger ones.
bool BarrierStep::correct_inertia(const BarrierPoint& at, const Vector& r, double mu,
                                  double min_delta, double gamma, BarrierPoint& step) {
  const bool is_restoring = gamma > 0;
  shift_ = 0;
  for (int raises = 0; shift_ < max_shift;) {
    const bool has_inertia = factor(min_delta + shift_, gamma + gamma_);
    const double error = has_inertia ? solve(at, r, mu, step) : infinity;
    const bool is_too_long =
        error < infinity && max_norm(step.v.head(n_)) > step_bound * (1 + max_norm(at.v.head(n_)));
    if (error <= max_solve_error && !is_too_long) {
      if (shift_ > 0) last_shift_ = shift_;
      return true;
    }
    // Rounding or dependent rows need larger proximal terms; negative curvature needs a shift.
    const bool is_inaccurate = (has_inertia || is_singular_) && !is_too_long;
    if (is_inaccurate && !is_restoring && gamma_ < max_proximal_term && raises++ < 2) {
      gamma_ *= 30;
      min_delta_ = std::min(min_delta_ * 10, max_proximal_term);
      min_delta = std::max(min_delta, min_delta_);
    } else if (shift_ == 0) {
      shift_ = last_shift_ == 0 ? first_shift : std::max(last_shift_ / 3, 1e-20);
    } else {
      shift_ *= last_shift_ == 0 ? 100 : 8;
    }
  }
  return false;
}

/// Returns whether the inertia is that of a minimum: (n, m, 0), and one more eigenvalue of each
/// sign for each pair of columns in the border.
bool BarrierStep::factor(double delta, double gamma) {
  const Mask& is_fixed = problem_.is_fixed();
  top_ = is_fixed.head(n_).select(fixed_diagonal, sigma_.head(n_).array() + delta);
  slack_inverse_ =
      is_fixed.tail(m_).select(0.0, (sigma_.tail(m_).array() + std::max(delta, 1e-30)).inverse());
  bottom_.resize(m_ + border_);
  bottom_.head(m_) = slack_inverse_.array() + gamma;
  for (Index k = 0; k < border_; ++k) bottom_[m_ + k] = k % 2 == 0 ? 1 : -1;
  system_.set_diagonal(top_, bottom_);
  const Inertia inertia = system_.factor();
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
  rhs_.segment(n_, m_) = -r - slack_inverse_.cwiseProduct(dual_.tail(m_));

  const double x_size = 1 + max_norm(at.v.head(n_));
  const double y_size = max_norm(f_gradient_) + max_norm(at.y);
  allowed_.setConstant(rhs_.size(),
                       solve_tolerance * (max_norm(dual_) + mu) + 1e-15 * y_size + 1e-100);
  allowed_.segment(n_, m_).setConstant(
      solve_tolerance * (max_norm(r) + std::min(mu, max_norm(dual_))) + 1e-15 * x_size);
  allowed_ = allowed_.cwiseMax(1e-13 * rhs_.cwiseAbs());
  const double error = system_.solve(rhs_, allowed_, solution_);

  step.y = solution_.segment(n_, m_);
  step.v.resize(n_ + m_);
  step.v << problem_.is_fixed().head(n_).select(0.0, solution_.head(n_)),
      slack_inverse_.cwiseProduct(step.y - dual_.tail(m_));
  step.lower_z =
      (mu - at.lower_z.array() * step.v.array()) / problem_.above_lower(at.v) - at.lower_z.array();
  step.upper_z =
      (mu + at.upper_z.array() * step.v.array()) / problem_.below_upper(at.v) - at.upper_z.array();
  return error;
}

}  // namespace talweg::detail
