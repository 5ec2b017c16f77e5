#include "convex/active_set/primal_active_set.hpp"

#include <algorithm>
#include <cmath>

#include "convex/active_set/dual_active_set.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Relative to the size of their terms, a smaller violation, rate or multiplier is rounding.
constexpr double negligible = 1e-12;
constexpr double parallel_share = 1e-11;
constexpr Index pivots_per_constraint = 50;

}  // namespace

PrimalActiveSet::PrimalActiveSet(Index n, Index m, Observer observer)
    : n_(n),
      m_(m),
      observer_(std::move(observer)),
      sides_(Vector::Zero(m + n)),
      factors_(n),
      x_(Vector::Zero(n)),
      y_(Vector::Zero(m + n)),
      norms_(Vector::Ones(m + n)),
      weights_(n),
      work_(n) {}

void PrimalActiveSet::set_matrices(const Cholesky& P, RowMatrixView A, double /*row_accuracy*/) {
  P_ = &P;
  rows_ = A.data();
  if (m_ > 0) norms_.head(m_) = A.rowwise().norm();
  clear_working_set();
}

void PrimalActiveSet::warm_start(const Vector& x, const Vector& multipliers) {
  x_ = x;
  y_ = multipliers;
  clear_working_set();
}

QpEnd PrimalActiveSet::solve(const QpVectors& data) {
  data_ = &data;
  if (const QpEnd end = make_feasible(); end != QpEnd::optimal) return end;
  choose_working_set();

  for (Index budget = 100 + pivots_per_constraint * (m_ + n_); budget > 0; --budget) {
    aim();
    const Block block = add_first_block();
    x_ += block.step * d_;
    x_ = x_.cwiseMax(data.lb()).cwiseMin(data.ub());
    if (!all_finite(x_)) break;
    idle_steps_ = block.step * d_.norm() > negligible * x_.norm() ? 0 : idle_steps_ + 1;
    if (block.index < 0) {
      const std::optional<Index> position = worst_multiplier();
      if (!position) {
        clear_rounding();
        return QpEnd::optimal;
      }
      drop(*position);
    }
    observer_();
  }
  return QpEnd::gave_up;
}

// ---- The start

/// Projects x onto the constraints, if it violates any, and returns how that ended.
QpEnd PrimalActiveSet::make_feasible() {
  update_values();
  bool is_feasible = true;
  for (Index i = 0; i < m_ + n_; ++i) {
    is_feasible &=
        std::max(data_->lower[i] - values_[i], values_[i] - data_->upper[i]) <= rounding(i);
  }
  if (is_feasible) return QpEnd::optimal;

  Cholesky identity(n_);
  identity.set_diagonal(Vector::Ones(n_));
  QpVectors nearest = *data_;
  nearest.q = -x_;
  DualActiveSet projection(n_, m_);
  projection.set_matrices(identity, A());
  const QpEnd end = projection.solve(nearest);
  x_ = projection.x();
  if (end == QpEnd::infeasible) farkas_ray_ = projection.farkas_ray();
  update_values();
  return end;
}

/// Independent constraints that are active at x: those of the last solve, if they all still are.
void PrimalActiveSet::choose_working_set() {
  const auto is_active = [&](Index i, double side) {
    return std::abs(values_[i] - limit(i, side)) <= rounding(i);
  };
  if (!working_.empty() &&
      std::ranges::all_of(working_, [&](Index i) { return is_active(i, sides_[i]); })) {
    return;
  }
  clear_working_set();
  // Equalities go first, and then what a warm start suggests.
  for (int turn = 0; turn < 3; ++turn) {
    for (Index i = 0; i < m_ + n_; ++i) {
      if (turn != (data_->lower[i] == data_->upper[i] ? 0 : y_[i] != 0 ? 1 : 2)) continue;
      const double side = is_active(i, 1) ? 1 : -1;
      if (is_active(i, side)) try_to_add(i, side);
    }
  }
}

// ---- An iteration

/// Sets the step d to the minimizer on the working set, and the multipliers there. With c = L⁻¹g
/// and t = R⁻ᵀ(the drift from the working set), d = L⁻ᵀ(Qt − (I − QQᵀ)c) and y = −R⁻¹(t + Qᵀc).
void PrimalActiveSet::aim() {
  update_values();
  P_->multiply_transposed(x_, d_);
  work_ = data_->q;
  P_->solve(work_);
  factors_.propose(work_ += d_);
  d_ = -factors_.remainder();
  y_.setZero();
  if (!working_.empty()) {
    factors_.combination(work_);
    for (Index k = 0; const Index i : working_) weights_[k++] = limit(i, sides_[i]) - values_[i];
    factors_.solve_transposed(weights_);
    factors_.add_product(weights_, d_);
    factors_.solve(weights_);
    for (Index k = 0; k < factors_.size(); ++k) y_[working_[k]] = -work_[k] - weights_[k];
  }
  P_->solve_transposed(d_);
}

/// The ratio test. The constraint that stops the step, if any, joins the working set.
PrimalActiveSet::Block PrimalActiveSet::add_first_block() {
  evaluate(d_, rates_);
  const double min_rate = negligible * d_.norm();
  while (true) {
    Block block;
    double steepest = 0;
    for (Index i = 0; i < m_ + n_; ++i) {
      if (sides_[i] != 0 || !(std::abs(rates_[i]) > min_rate * norms_[i])) continue;
      const double room = (limit(i, rates_[i]) - values_[i]) / rates_[i];
      const double step = room * std::abs(rates_[i]) <= 0.01 * rounding(i) ? 0 : room;
      const double steepness = std::abs(rates_[i]) / norms_[i];
      const bool wins_tie =
          step == block.step && block.index >= 0 && idle_steps_ <= n_ && steepness > steepest;
      if (!(step < block.step) && !wins_tie) continue;
      block = {.step = step, .index = i};
      steepest = steepness;
    }
    if (block.index < 0 || try_to_add(block.index, std::copysign(1.0, rates_[block.index])))
      return block;
    rates_[block.index] = 0;  // it depends on the working set, so its rate is rounding
  }
}

std::optional<Index> PrimalActiveSet::worst_multiplier() const {
  const double floor = negligible * max_norm(y_.cwiseProduct(norms_));
  std::optional<Index> worst;
  double highest = -infinity;
  for (Index k = 0; k < factors_.size(); ++k) {
    const Index i = working_[k];
    const double pull = -sides_[i] * y_[i] * norms_[i];
    const double priority = idle_steps_ > n_ ? -double(i) : pull;
    if (pull <= floor || data_->lower[i] == data_->upper[i] || priority <= highest) continue;
    highest = priority;
    worst = k;
  }
  return worst;
}

/// At the solution: puts x on its active bounds exactly, and zeroes multipliers of the wrong sign.
void PrimalActiveSet::clear_rounding() {
  for (const Index i : working_) {
    if (i >= m_) x_[i - m_] = limit(i, sides_[i]);
    if (y_[i] * sides_[i] < 0 && data_->lower[i] < data_->upper[i]) y_[i] = 0;
  }
}

// ---- The working set

void PrimalActiveSet::clear_working_set() {
  working_.clear();
  factors_.clear();
  sides_.setZero();
}

void PrimalActiveSet::drop(Index position) {
  const Index freed = working_[position];
  sides_[freed] = y_[freed] = 0;
  working_.erase(working_.begin() + position);
  factors_.remove(position);
}

bool PrimalActiveSet::try_to_add(Index index, double side) {
  if (factors_.size() == n_) return false;
  checkpoint(n_ * n_);
  if (index < m_) {
    work_ = A().row(index).transpose();
  } else {
    work_.setUnit(index - m_);
  }
  P_->solve(work_);
  factors_.propose(work_);
  if (!(factors_.remainder_norm() > parallel_share * work_.norm())) return false;
  factors_.accept();
  working_.push_back(index);
  sides_[index] = side;
  return true;
}

// ---- The constraints

void PrimalActiveSet::update_values() {
  evaluate(x_, values_);
  x_norm_ = x_.norm();
}

void PrimalActiveSet::evaluate(const Vector& x, Vector& values) const {
  values.resize(m_ + n_);
  if (m_ > 0) values.head(m_).noalias() = A() * x;
  values.tail(n_) = x;
}

double PrimalActiveSet::limit(Index index, double side) const {
  return side > 0 ? data_->upper[index] : data_->lower[index];
}

double PrimalActiveSet::rounding(Index index) const { return negligible * norms_[index] * x_norm_; }

}  // namespace talweg::detail
