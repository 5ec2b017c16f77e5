#include "convex/active_set/primal_active_set.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <optional>
#include <vector>

#include "convex/active_set/dual_active_set.hpp"
#include "linalg/dense/updated_qr.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A violation, rate or multiplier below this fraction of its terms is rounding error.
constexpr double negligible = 1e-12;
// A row is dependent if its part orthogonal to the working set is below this fraction of its norm.
constexpr double dependence_tolerance = 1e-11;
constexpr Index pivots_per_constraint = 50;

class PrimalActiveSet final : public ActiveSet {
 public:
  PrimalActiveSet(Index n, Index m, Observer observer)
      : ActiveSet(n, m, std::move(observer)),
        sides_(Vector::Zero(m + n)),
        factors_(n),
        norms_(Vector::Ones(m + n)),
        weights_(n),
        work_(n) {}

  void set_matrices(const Cholesky& P, RowMatrixView A, double /*row_accuracy*/) override {
    assert(A.rows() == m_ && (m_ == 0 || A.cols() == n_));
    P_ = &P;
    rows_ = A.data();
    if (m_ > 0) norms_.head(m_) = A.rowwise().norm();
    clear_working_set();
  }

  void warm_start(const Vector& x, const Vector& multipliers) override {
    assert(x.size() == n_ && multipliers.size() == m_ + n_);
    x_ = x;
    y_ = multipliers;
    clear_working_set();
  }

  QpEnd solve(const QpVectors& data) override {
    assert(P_ != nullptr && data.q.size() == n_ && data.lower.size() == m_ + n_);
    data_ = &data;
    if (const QpEnd end = make_feasible(); end != QpEnd::optimal) return end;
    choose_working_set();

    for (Index budget = 100 + pivots_per_constraint * (m_ + n_); budget > 0; --budget) {
      compute_step();
      const Block block = ratio_test();
      x_ += block.step * d_;
      x_ = x_.cwiseMax(data.lb()).cwiseMin(data.ub());
      if (!all_finite(x_)) break;
      degenerate_steps_ =
          block.step * d_.norm() > negligible * x_.norm() ? 0 : degenerate_steps_ + 1;
      if (block.index < 0) {
        const std::optional<Index> position = worst_multiplier();
        if (!position) {
          finish();
          return QpEnd::optimal;
        }
        drop(*position);
      }
      observer_();
    }
    return QpEnd::gave_up;
  }

  [[nodiscard]] Vector farkas_ray() const override { return farkas_ray_; }

 private:
  struct Block {
    double step = 1;
    Index index = -1;
  };

  // ---- The start

  /// Phase 1: projects x onto the constraints, if it violates any.
  QpEnd make_feasible() {
    update_values();
    bool is_feasible = true;
    for (Index i = 0; i < m_ + n_; ++i) {
      is_feasible &=
          std::max(data_->lower[i] - values_[i], values_[i] - data_->upper[i]) <= rounding_error(i);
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
  void choose_working_set() {
    const auto is_active = [&](Index i, double side) {
      return std::abs(values_[i] - bound(i, side)) <= rounding_error(i);
    };
    if (!working_.empty() &&
        std::ranges::all_of(working_, [&](Index i) { return is_active(i, sides_[i]); })) {
      return;
    }
    clear_working_set();
    // Equalities go first, and then what a warm start suggests.
    for (int pass = 0; pass < 3; ++pass) {
      for (Index i = 0; i < m_ + n_; ++i) {
        if (pass != (data_->lower[i] == data_->upper[i] ? 0 : y_[i] != 0 ? 1 : 2)) continue;
        const double side = is_active(i, 1) ? 1 : -1;
        if (is_active(i, side)) try_to_add(i, side);
      }
    }
  }

  // ---- An iteration

  /// Sets the step d to the minimizer on the working set, and the multipliers there. With c = L⁻¹g
  /// and t = R⁻ᵀ(the working set's residuals), d = L⁻ᵀ(Qt − (I − QQᵀ)c) and y = −R⁻¹(t + Qᵀc).
  void compute_step() {
    update_values();
    P_->multiply_transposed(x_, d_);
    work_ = data_->q;
    P_->solve(work_);
    factors_.propose(work_ += d_);
    d_ = -factors_.remainder();
    y_.setZero();
    if (!working_.empty()) {
      factors_.combination(work_);
      for (Index k = 0; const Index i : working_) weights_[k++] = bound(i, sides_[i]) - values_[i];
      factors_.solve_transposed(weights_);
      factors_.add_product(weights_, d_);
      factors_.solve(weights_);
      for (Index k = 0; k < factors_.size(); ++k) y_[working_[k]] = -work_[k] - weights_[k];
    }
    P_->solve_transposed(d_);
  }

  /// The ratio test. The blocking constraint, if any, joins the working set. A tie goes to the
  /// largest |aᵢᵀd|/‖aᵢ‖, or under Bland's rule to the least index.
  Block ratio_test() {
    evaluate(d_, rates_);
    const double min_rate = negligible * d_.norm();
    while (true) {
      Block block;
      double steepest = 0;
      for (Index i = 0; i < m_ + n_; ++i) {
        if (sides_[i] != 0 || !(std::abs(rates_[i]) > min_rate * norms_[i])) continue;
        const double room = (bound(i, rates_[i]) - values_[i]) / rates_[i];
        const double step = room * std::abs(rates_[i]) <= 0.01 * rounding_error(i) ? 0 : room;
        const double steepness = std::abs(rates_[i]) / norms_[i];
        const bool wins_tie = step == block.step && block.index >= 0 && degenerate_steps_ <= n_ &&
                              steepness > steepest;
        if (!(step < block.step) && !wins_tie) continue;
        block = {.step = step, .index = i};
        steepest = steepness;
      }
      if (block.index < 0 || try_to_add(block.index, std::copysign(1.0, rates_[block.index])))
        return block;
      rates_[block.index] = 0;  // it depends on the working set, so its rate is rounding error
    }
  }

  /// Its position in the working set, or nothing if all multipliers have the right sign.
  [[nodiscard]] std::optional<Index> worst_multiplier() const {
    const double floor = negligible * max_norm(y_.cwiseProduct(norms_));
    std::optional<Index> worst;
    double highest = -infinity;
    for (Index k = 0; k < factors_.size(); ++k) {
      const Index i = working_[k];
      const double infeasibility = -sides_[i] * y_[i] * norms_[i];
      const double priority = degenerate_steps_ > n_ ? -double(i) : infeasibility;
      if (infeasibility <= floor || data_->lower[i] == data_->upper[i] || priority <= highest)
        continue;
      highest = priority;
      worst = k;
    }
    return worst;
  }

  /// At the solution: puts x on its active bounds exactly, and zeroes multipliers of the wrong
  /// sign.
  void finish() {
    for (const Index i : working_) {
      if (i >= m_) x_[i - m_] = bound(i, sides_[i]);
      if (y_[i] * sides_[i] < 0 && data_->lower[i] < data_->upper[i]) y_[i] = 0;
    }
  }

  // ---- The working set

  void clear_working_set() {
    working_.clear();
    factors_.clear();
    sides_.setZero();
  }

  void drop(Index position) {
    const Index index = working_[position];
    sides_[index] = y_[index] = 0;
    working_.erase(working_.begin() + position);
    factors_.remove(position);
  }

  bool try_to_add(Index index, double side) {
    if (factors_.size() == n_) return false;
    checkpoint(n_ * n_);
    transform_normal(index, work_);
    factors_.propose(work_);
    if (!(factors_.remainder_norm() > dependence_tolerance * work_.norm())) return false;
    factors_.accept();
    working_.push_back(index);
    sides_[index] = side;
    return true;
  }

  // ---- The constraints

  void update_values() {
    evaluate(x_, values_);
    x_norm_ = x_.norm();
  }

  void evaluate(const Vector& x, Vector& values) const {
    values.resize(m_ + n_);
    if (m_ > 0) values.head(m_).noalias() = A() * x;
    values.tail(n_) = x;
  }

  [[nodiscard]] double bound(Index index, double side) const {
    return side > 0 ? data_->upper[index] : data_->lower[index];
  }

  [[nodiscard]] double rounding_error(Index index) const {
    return negligible * norms_[index] * x_norm_;
  }

  std::vector<Index> working_;
  Vector sides_;  // 1 at an upper bound, −1 at a lower one, 0 outside the working set
  UpdatedQr factors_;
  Index degenerate_steps_ = 0;

  Vector d_, values_, rates_, norms_;
  double x_norm_ = 0;
  Vector weights_, work_, farkas_ray_;
};

}  // namespace

std::unique_ptr<ActiveSet> make_primal_active_set(Index n, Index m, ActiveSet::Observer observer) {
  return std::make_unique<PrimalActiveSet>(n, m, std::move(observer));
}

}  // namespace talweg::detail
