#include "nlp/interior_point/barrier_step.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

constexpr double first_shift = 1e-4;
constexpr double max_shift = 1e25;
// A diagonal entry so large that a fixed variable does not move.
constexpr double fixed_diagonal = 1e60;
// Added to δ and γ in a factorization without pivoting. Refinement takes it out again.
constexpr double static_regularization = 1e-9;
// Dependent rows get γ = this·μ^¼. After a few such steps in a row, γ = 0 is only tried now and
// then.
constexpr double dependent_gamma = 1e-8;
constexpr int steps_to_assume_dependence = 3, steps_between_doubts = 20;
// Iterative refinement aims at this error, relative to the residuals of the barrier problem.
constexpr double solve_tolerance = 1e-6;
// Multiples of that aim: beyond the first a better factorization is sought, and beyond the second a
// step is rejected.
constexpr double good_solve_error = 100;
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
  if (factor(1, 1e-8) != Curvature::positive) return Vector::Zero(m_);
  rhs_ = problem_.is_fixed().select(0.0, -f_gradient_);
  system_.solve(rhs_, {}, solution_);
  const Vector y = solution_.tail(m_);
  return all_finite(y) && max_norm(y) <= max_first_multiplier ? y : Vector::Zero(m_);
}

bool BarrierStep::compute(const BarrierHessian& hessian, const BarrierPoint& at, const Vector& r,
                          double mu, BarrierPoint& step) {
  set_matrices(&hessian, at);
  return correct_inertia(at, r, mu, regularization_, 0, step);
}

bool BarrierStep::compute_for_restoration(const BarrierHessian* hessian, const BarrierPoint& at,
                                          double mu, double min_delta, const Vector& lengths,
                                          BarrierPoint& step) {
  set_matrices(hessian, at);
  delta_weights_.setZero(n_ + m_);
  delta_weights_.head(n_) = lengths.cwiseAbs2().cwiseInverse();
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
                                  double min_delta, double min_gamma, BarrierPoint& step) {
  const double singular_gamma = dependent_gamma * std::sqrt(std::sqrt(mu));
  double gamma =
      min_gamma > 0 || singular_steps_ < steps_to_assume_dependence ? min_gamma : singular_gamma;
  shift_ = 0;
  while (shift_ < max_shift) {
    const Curvature curvature = factor(min_delta + shift_, gamma);
    const double error = curvature == Curvature::positive ? solve(at, r, mu, step) : infinity;
    if (curvature != Curvature::negative && !(error <= good_solve_error)) {
      // Rounding needs better pivots, and dependent rows need a γ.
      if (!system_.is_pivoted() && system_.stabilize()) continue;
      if (gamma == 0) {
        gamma = singular_gamma;
        continue;
      }
      if (system_.stabilize()) continue;
    }
    if (error <= max_solve_error) {
      if (shift_ > 0) last_shift_ = shift_;
      singular_steps_ = gamma > 0 ? (singular_steps_ + 1) % steps_between_doubts : 0;
      return true;
    }
    if (shift_ == 0) {
      shift_ = last_shift_ == 0 ? first_shift : std::max(last_shift_ / 3, 1e-20);
    } else {
      shift_ *= last_shift_ == 0 || shift_ > 1e5 * last_shift_ ? 100 : 8;
    }
  }
  return false;
}

/// The inertia of a minimum is (n, m, 0), with one more eigenvalue of each sign for each pair of
/// columns in the border.
BarrierStep::Curvature BarrierStep::factor(double delta, double gamma) {
  const double extra = system_.is_pivoted() ? 0 : static_regularization;
  set_diagonal(delta + extra, gamma + extra);
  const Inertia inertia = system_.factor();
  if (extra > 0) set_diagonal(delta, gamma);
  if (inertia.negative < m_ + border_ / 2) return Curvature::singular;
  return inertia.positive == n_ + border_ / 2 ? Curvature::positive : Curvature::negative;
}

void BarrierStep::set_diagonal(double delta, double gamma) {
  const Mask& is_fixed = problem_.is_fixed();
  const auto set_damped = [&](const auto& diagonal) {
    top_ = is_fixed.head(n_).select(fixed_diagonal, diagonal.head(n_));
    slack_inverse_ = is_fixed.tail(m_).select(0.0, diagonal.tail(m_).max(1e-30).inverse());
  };
  if (delta_weights_.size() == 0) {
    set_damped(sigma_.array() + delta);
  } else {
    set_damped(sigma_.array() + delta * delta_weights_.array());
  }
  bottom_.resize(m_ + border_);
  bottom_.head(m_) = slack_inverse_.array() + gamma;
  for (Index k = 0; k < border_; ++k) bottom_[m_ + k] = k % 2 == 0 ? 1 : -1;
  system_.set_diagonal(top_, bottom_);
}

void BarrierStep::set_mu(const BarrierPoint& at, double mu) {
  problem_.barrier_gradient(at.v, phi_gradient_);
  phi_gradient_ = f_gradient_ + mu * phi_gradient_;
}

double BarrierStep::solve(const BarrierPoint& at, const Vector& r, double mu, BarrierPoint& step) {
  set_mu(at, mu);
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
