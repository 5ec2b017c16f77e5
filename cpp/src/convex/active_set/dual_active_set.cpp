#include "convex/active_set/dual_active_set.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <span>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A row is dependent if its part orthogonal to the working set is below this fraction of its norm.
constexpr double dependent_fraction = 1e-13;
// Below this fraction, that part is also compared with the errors in the rows.
constexpr double nearly_dependent_fraction = 1e-3;
// The error of a computed aᵀx, over |a|ᵀ|x|.
constexpr double product_error = 8 * epsilon;
constexpr int max_refinements = 2;
// Fewer rows are factored faster one by one.
constexpr Index min_cholesky_qr_rows = 5;
// Exact arithmetic cannot cycle, but rounding can. Solves take under 3 iterations a constraint.
constexpr Index iterations_per_constraint = 20;

}  // namespace

DualActiveSet::DualActiveSet(Index n, Index m, Observer observer)
    : ActiveSet(n, m, std::move(observer)),
      places_(std::size_t(m + n), Place::between),
      factors_(n),
      values_(Vector::Zero(m + n)),
      norms_(Vector::Ones(m + n)),
      inverse_norms_(Vector::Ones(m + n)),
      floor_(m + n),
      ceiling_(m + n),
      scores_(m + n),
      weights_(n),
      work_(n) {
  working_.reserve(std::size_t(n));
  candidates_.reserve(std::size_t(n));
}

void DualActiveSet::set_matrices(const Cholesky& P, RowMatrixView A, double row_accuracy) {
  assert(A.rows() == m_ && (m_ == 0 || A.cols() == n_));
  P_ = &P;
  rows_ = A.data();
  row_accuracy_ = row_accuracy;
  factors_are_current_ = false;
  for (Index i = 0; i < m_; ++i) {
    norms_[i] = A.row(i).norm();
    inverse_norms_[i] = norms_[i] > 0 ? 1 / norms_[i] : 1;
  }
}

void DualActiveSet::warm_start(const Vector& /*x*/, const Vector& multipliers) {
  assert(multipliers.size() == m_ + n_);
  for (Index i = 0; i < m_ + n_; ++i) {
    Place& place = places_[std::size_t(i)];
    place = Place::between;
    if (multipliers[i] > 0) place = Place::at_upper;
    if (multipliers[i] < 0) place = Place::at_lower;
  }
  factors_are_current_ = false;
}

QpEnd DualActiveSet::solve(const QpVectors& data) {
  assert(P_ != nullptr && data.q.size() == n_ && data.lower.size() == m_ + n_);
  data_ = &data;
  revise_places();
  if (!factors_are_current_) factor_working_set();
  minimize_on_working_set();
  while (drop_wrong_multipliers()) minimize_on_working_set();

  for (Index budget = 100 + iterations_per_constraint * (m_ + n_); budget > 0; --budget) {
    checkpoint(n_ * (m_ + n_));
    update_values();
    for (int i = 0; i < max_refinements && refine(); ++i) update_values();
    if (!std::isfinite(x_norm_)) break;

    const std::optional<Entering> entering = most_violated();
    if (!entering) {
      finish();
      return QpEnd::optimal;
    }
    if (observer_) observer_();
    if (!enter(*entering)) return QpEnd::infeasible;
  }
  return QpEnd::gave_up;
}

Vector DualActiveSet::farkas_ray() const {
  Vector ray = Vector::Zero(m_ + n_);
  ray[last_entering_.index] = last_entering_.sign;
  for (Index k = 0; k < size(); ++k) ray[member(k)] = -last_entering_.sign * weights_[k];
  return ray;
}

// ---- The start

/// Makes the places left by the last solve valid for the new bounds and penalties.
void DualActiveSet::revise_places() {
  for (Index i = 0; i < m_ + n_; ++i) {
    Place guess = place(i);
    if (guess != Place::between) {
      const double bound = guess < Place::between ? data_->lower[i] : data_->upper[i];
      if (!std::isfinite(bound) || (is_penalized(i) && data_->penalty[i] == infinity)) {
        guess = Place::between;
        factors_are_current_ &= is_penalized(i);
      }
    }
    set_place(i, guess);
  }
}

void DualActiveSet::factor_working_set() {
  working_.clear();
  factors_.clear();
  list_candidates();
  if (cholesky_qr_ && std::ssize(candidates_) >= min_cholesky_qr_rows) add_leading_candidates();
  for (const Index i : std::span(candidates_).subspan(working_.size())) {
    checkpoint(n_ * n_);
    const Place guess = place(i);
    set_place(i, Place::between);
    if (size() == n_) continue;
    propose(i);
    if (!proposal_is_dependent(i)) add(i, guess);
  }
  factors_are_current_ = true;
}

/// Equalities go first, so that among dependent rows it is an inequality that stays out.
void DualActiveSet::list_candidates() {
  candidates_.clear();
  for (Index i = 0; i < m_ + n_; ++i) {
    if (!is_equality(i) || is_penalized(i)) continue;
    set_place(i, Place::at_lower);
    candidates_.push_back(i);
  }
  for (Index i = m_ + n_ - 1; i >= 0; --i) {
    if (place(i) != Place::between && !is_penalized(i) && !is_equality(i)) candidates_.push_back(i);
  }
}

/// Adds the leading candidates in one Cholesky QR, for as long as they are clearly independent.
void DualActiveSet::add_leading_candidates() {
  auto rows = cholesky_qr_->rows(std::min<Index>(std::ssize(candidates_), n_), n_);
  for (Index k = 0; k < rows.rows(); ++k) {
    const Index i = candidates_[std::size_t(k)];
    if (i < m_) {
      rows.row(k) = A().row(i);
    } else {
      rows(k, i - m_) = 1;
    }
  }
  working_.assign(candidates_.begin(), candidates_.begin() + cholesky_qr_->factor(P_->lower()));
  factors_.assign(*cholesky_qr_);
}

/// With c = L⁻¹q and t = R⁻ᵀb + Qᵀc, the minimizer is x = L⁻ᵀ(Qt − c) and y = −R⁻¹t.
void DualActiveSet::minimize_on_working_set() {
  work_ = data_->q;
  for (Index i = 0; i < m_ + n_; ++i) {
    if (!is_penalized(i)) continue;
    if (i < m_) {
      work_ += y_[i] * A().row(i).transpose();
    } else {
      work_[i - m_] += y_[i];
    }
  }
  P_->solve(work_);
  x_ = -work_;
  if (size() > 0) {
    for (Index k = 0; k < size(); ++k) weights_[k] = active_bound(member(k));
    factors_.solve_transposed(weights_);
    factors_.add_transposed_product(work_, weights_);
    factors_.add_product(weights_, x_);
    factors_.solve(weights_);
    for (Index k = 0; k < size(); ++k) y_[member(k)] = -weights_[k];
  }
  P_->solve_transposed(x_);
}

bool DualActiveSet::drop_wrong_multipliers() {
  const Index before = size();
  for (Index k = size() - 1; k >= 0; --k) {
    const Index i = member(k);
    const Interval range = multiplier_range(i, place(i));
    if (!(y_[i] < range.low || y_[i] > range.high)) continue;
    checkpoint(n_ * size());
    drop(k);
  }
  return size() < before;
}

// ---- An iteration

void DualActiveSet::update_values() {
  dot_columns(Columns::of(A()), x_.data(), values_.data());
  values_.tail(n_) = x_;
  x_norm_ = x_.norm();
}

/// A step of iterative refinement, if x has drifted off the working set, as it does when the
/// unconstrained minimizer lies far away. Returns whether it had.
bool DualActiveSet::refine() {
  bool has_drifted = false;
  for (Index k = 0; k < size(); ++k) {
    const Index i = member(k);
    weights_[k] = active_bound(i) - values_[i];
    has_drifted |=
        std::abs(weights_[k]) > data_->tolerance[i] + product_error * norms_[i] * x_norm_;
  }
  if (!has_drifted) return false;

  factors_.solve_transposed(weights_);
  work_.setZero();
  factors_.add_product(weights_, work_);
  P_->solve_transposed(work_);
  x_ += work_;
  factors_.solve(weights_);
  for (Index k = 0; k < size(); ++k) y_[member(k)] -= weights_[k];
  return true;
}

std::optional<DualActiveSet::Entering> DualActiveSet::most_violated() {
  if (scores_.size() == 0) return std::nullopt;
  scores_ = (floor_ - values_).cwiseMax(values_ - ceiling_).cwiseProduct(inverse_norms_);
  while (true) {
    const double worst = scores_.maxCoeff();
    if (!(worst > epsilon * x_norm_)) return std::nullopt;
    const Index i = std::find(scores_.data(), scores_.data() + m_ + n_, worst) - scores_.data();

    const bool is_too_high = values_[i] > ceiling_[i];
    const bool meets_upper = place(i) == Place::between ? is_too_high : place(i) == Place::above;
    const double violation = std::abs(values_[i] - (meets_upper ? data_->upper : data_->lower)[i]);
    if (violation > rounding_error(i)) {
      return Entering{.index = i,
                      .place = meets_upper ? Place::at_upper : Place::at_lower,
                      .sign = is_too_high ? 1.0 : -1.0,
                      .violation = violation};
    }
    scores_[i] = 0;
  }
}

/// Moves the entering multiplier until its constraint holds (a full step) or it reaches the
/// penalty, dropping each constraint that blocks it (a partial step). False if the step is
/// unbounded, which proves the constraints inconsistent.
bool DualActiveSet::enter(Entering entering) {
  const Index i = entering.index;
  const double sign = entering.sign;
  const Interval range = multiplier_range(i, entering.place);
  last_entering_ = entering;
  propose(i);

  for (bool has_moved = false;; has_moved = true) {
    checkpoint(n_ * n_);
    const bool is_dependent = proposal_is_dependent(i);
    factors_.combination(weights_);
    if (is_dependent && !has_moved && entering.violation <= inherited_error(i)) {
      floor_[i] = std::min(floor_[i], values_[i] - entering.violation);
      ceiling_[i] = std::max(ceiling_[i], values_[i] + entering.violation);
      return true;
    }

    const double curvature =
        is_dependent ? 0 : factors_.remainder_norm() * factors_.remainder_norm();
    const double full_step = curvature > 0 ? entering.violation / curvature : infinity;
    const double step_to_penalty = sign > 0 ? range.high - y_[i] : y_[i] - range.low;
    const Block block = ratio_test(sign);
    const double step = std::min({full_step, step_to_penalty, block.step});
    if (!(step < infinity)) return false;

    y_[i] += sign * step;
    for (Index k = 0; k < size(); ++k) y_[member(k)] -= sign * step * weights_[k];
    if (!is_dependent) {
      work_ = sign * step * factors_.remainder();
      P_->solve_transposed(work_);
      x_ -= work_;
      entering.violation -= step * curvature;
    }

    if (step == full_step) {
      add(i, entering.place);
      return true;
    }
    if (step == step_to_penalty) {
      leave(i);
      return true;
    }
    drop(block.position);
  }
}

/// The ratio test: the first multiplier of the working set to reach the end of its range.
DualActiveSet::Block DualActiveSet::ratio_test(double sign) const {
  const double negligible = dependent_fraction * norms_[last_entering_.index];
  Block block;
  for (Index k = 0; k < size(); ++k) {
    const Index i = member(k);
    const double rate = -sign * weights_[k];
    if (std::abs(rate) * norms_[i] <= negligible) continue;
    const Interval range = multiplier_range(i, place(i));
    const double step = std::max(0.0, ((rate > 0 ? range.high : range.low) - y_[i]) / rate);
    if (step < block.step) block = {.step = step, .position = k};
  }
  return block;
}

/// Removes rounding errors: variables lie exactly on their active bounds, and multipliers in range.
void DualActiveSet::finish() {
  for (const Index i : working_) {
    const Interval range = multiplier_range(i, place(i));
    y_[i] = std::clamp(y_[i], range.low, range.high);
    if (i >= m_) x_[i - m_] = values_[i] = active_bound(i);
  }
}

// ---- The working set

void DualActiveSet::propose(Index index) {
  transform_normal(index, work_);
  proposal_norm_ = work_.norm();
  factors_.propose(work_);
}

bool DualActiveSet::proposal_is_dependent(Index index) {
  const double remainder = factors_.remainder_norm();
  if (remainder > nearly_dependent_fraction * proposal_norm_) return false;
  if (!(remainder > dependent_fraction * proposal_norm_)) return true;

  // With z the remainder, Lz is the residual of the row itself, free of the scaling by P.
  factors_.combination(weights_);
  double terms = norms_[index];
  for (Index k = 0; k < size(); ++k) terms += std::abs(weights_[k]) * norms_[member(k)];
  P_->multiply(factors_.remainder(), work_);
  return work_.norm() <= (row_accuracy_ + product_error) * terms;
}

/// The violation that a dependent row may show only because the rows it depends on are inexact.
double DualActiveSet::inherited_error(Index index) const {
  const double error_per_norm = (row_accuracy_ + product_error) * x_norm_;
  double error = error_per_norm * norms_[index] + data_->tolerance[index];
  for (Index k = 0; k < size(); ++k) {
    const Index i = member(k);
    const double residual = std::abs(values_[i] - active_bound(i));
    error += std::abs(weights_[k]) * (error_per_norm * norms_[i] + data_->tolerance[i] + residual);
  }
  return error;
}

void DualActiveSet::add(Index index, Place place) {
  factors_.accept();
  working_.push_back(index);
  set_place(index, place);
}

void DualActiveSet::drop(Index position) {
  leave(member(position));
  working_.erase(working_.begin() + position);
  factors_.remove(position);
}

/// Gives a constraint whose multiplier is at an end of its range the place that goes with it.
void DualActiveSet::leave(Index index) {
  const double half_penalty = 0.5 * data_->penalty[index];
  Place next = Place::between;
  if (y_[index] > half_penalty) next = Place::above;
  if (y_[index] < -half_penalty) next = Place::below;
  set_place(index, next);
}

// ---- One constraint

void DualActiveSet::set_place(Index index, Place place) {
  const double tolerance = data_->tolerance[index];
  places_[std::size_t(index)] = place;
  floor_[index] = -infinity;
  ceiling_[index] = infinity;
  if (place == Place::between) {
    y_[index] = 0;
    floor_[index] = data_->lower[index] - tolerance;
    ceiling_[index] = data_->upper[index] + tolerance;
  } else if (place == Place::below) {
    y_[index] = -data_->penalty[index];
    ceiling_[index] = data_->lower[index] + tolerance;
  } else if (place == Place::above) {
    y_[index] = data_->penalty[index];
    floor_[index] = data_->upper[index] - tolerance;
  }
}

DualActiveSet::Interval DualActiveSet::multiplier_range(Index index, Place place) const {
  const double penalty = data_->penalty[index];
  if (is_equality(index)) return {.low = -penalty, .high = penalty};
  if (place == Place::at_upper) return {.low = 0, .high = penalty};
  return {.low = -penalty, .high = 0};
}

double DualActiveSet::rounding_error(Index index) const {
  if (index >= m_) return product_error * std::abs(values_[index]);
  return product_error * A().row(index).cwiseAbs().dot(x_.cwiseAbs());
}

}  // namespace talweg::detail
