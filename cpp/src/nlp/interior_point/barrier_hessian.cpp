#include "nlp/interior_point/barrier_hessian.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {

BarrierHessian::BarrierHessian(Index n, Kind kind) : kind_(kind), n_(n), border_(n, 0) {
  if (kind == Kind::bfgs) dense_.emplace(n_);
}

void BarrierHessian::move_to(NlpModel& model, const Point& point, double objective_weight,
                             const Vector& multipliers) {
  if (kind_ == Kind::exact) {
    model.lagrangian_hessian(point.x, objective_weight, multipliers, H_);
    make_sparse(H_);
  } else if (dense_) {
    H_ = SparseMatrix(dense_->factor().matrix().sparseView(0, 0));
  } else {
    H_.sparse.resize(n_, n_);
    H_.sparse.setIdentity();
    H_.sparse *= initial_scale_;
  }
}

void BarrierHessian::update(const Point& from, const Point& to, double objective_weight,
                            const Vector& multipliers, bool was_shortened) {
  if (is_exact()) return;
  Vector s = to.x - from.x;
  Vector y;
  lagrangian_change(from, to, objective_weight, multipliers, y);
  if (dense_) {
    dense_->update_damped(s, y, was_shortened);
    if (dense_->is_degenerate(to.scale)) dense_->reset(1);
  } else {
    add_pair(std::move(s), std::move(y));
  }
}

/// The limited-memory update, with Powell's damping where the curvature sᵀy is not positive.
void BarrierHessian::add_pair(Vector s, Vector y) {
  const Vector Bs = multiply(s, border_.cols());
  const double sBs = s.dot(Bs);
  const double sy = s.dot(y);
  if (!std::isnormal(sBs) || !std::isfinite(sy)) return;
  if (sy <= 1e-8 * s.norm() * y.norm() && sy < Bfgs::min_curvature_fraction * sBs) {
    const double theta = (1 - Bfgs::min_curvature_fraction) * sBs / (sBs - sy);
    y = theta * y + (1 - theta) * Bs;
  }
  initial_scale_ = std::clamp(s.dot(y) / s.squaredNorm(), 1e-8, 1e8);
  constexpr std::size_t max_pairs = 6;
  if (pairs_.size() == max_pairs) pairs_.pop_front();
  pairs_.emplace_back(std::move(s), std::move(y));
  unroll_pairs();
}

void BarrierHessian::rescale(double objective_weight) {
  const double factor = objective_weight / std::exchange(objective_weight_, objective_weight);
  if (dense_ && !dense_->is_fresh()) dense_->scale(factor);
  if (pairs_.empty()) return;
  for (auto& [s, y] : pairs_) y *= factor;
  initial_scale_ *= factor;
  unroll_pairs();
}

bool BarrierHessian::reset() {
  const bool had_updates = dense_ ? !dense_->is_fresh() : !pairs_.empty();
  if (dense_) dense_->reset(1);
  pairs_.clear();
  initial_scale_ = 1;
  unroll_pairs();
  return had_updates;
}

/// The unrolled form of BFGS: each update adds yyᵀ/sᵀy and subtracts Bs(Bs)ᵀ/sᵀBs.
void BarrierHessian::unroll_pairs() {
  border_.setZero(n_, 2 * std::ssize(pairs_));
  for (Index k = 0; const auto& [s, y] : pairs_) {
    const Vector Bs = multiply(s, k);
    if (const double sBs = s.dot(Bs); sBs > 0) {
      border_.col(k) = y / std::sqrt(s.dot(y));
      border_.col(k + 1) = Bs / std::sqrt(sBs);
    }
    k += 2;
  }
}

/// Bv, for the limited-memory matrix B that the first `columns` of the border define.
Vector BarrierHessian::multiply(const Vector& v, Index columns) const {
  Vector product = initial_scale_ * v;
  for (Index k = 0; k < columns; ++k)
    product += (k % 2 == 0 ? 1 : -1) * border_.col(k).dot(v) * border_.col(k);
  return product;
}

}  // namespace talweg::detail
