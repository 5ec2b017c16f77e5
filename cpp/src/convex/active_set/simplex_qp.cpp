#include "convex/active_set/simplex_qp.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "linalg/dense/dense_kernels.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Added to a cut's diagonal entry, relative to it.
constexpr double ridge = 1e-14;
// Absolute, since a row has unit length but may have no free variable left.
constexpr double row_ridge = 1e-10;
// A cut enters if it would raise the model by this fraction of the aggregate error.
constexpr double min_relative_gain = 1e-6;
// Steps of iterative refinement, against the residual that the ridge leaves in the rows.
constexpr int max_simplex_refinements = 2;

}  // namespace

void SimplexQp::invalidate(Index i) {
  const auto place = std::ranges::find(support_, i);
  if (place != support_.end()) drop(place - support_.begin());
}

void SimplexQp::solve(const Matrix& K, const Vector& b, Vector& alpha) {
  const Index size = b.size();
  assert(alpha.size() == size && K.rows() >= size && K.cols() >= size && first_cut_ <= size);
  norms_ = K.diagonal().head(size).cwiseSqrt();
  match_support(K, alpha);
  Index entering = -1;
  int refinements = 0;
  update_gradient(K, b, alpha);
  for (Index iteration = 0; iteration < 10 * size + 50; ++iteration) {
    checkpoint(size * count());
    const bool has_arrived = descend(alpha);
    update_gradient(K, b, alpha);
    if (!has_arrived) {
      // Only rounding error can drop the entry that has just entered.
      if (entering >= 0 && alpha[entering] == 0) break;
      entering = -1;
      continue;
    }
    const double residual = row_residual();
    entering = choose_entering(std::abs(alpha.dot(b)), norms_.dot(alpha), residual);
    if (entering >= 0) {
      add(K, entering);
    } else if (residual == 0 || ++refinements > max_simplex_refinements) {
      break;
    }
  }
  alpha /= alpha.tail(size - first_cut_).sum();
}

double SimplexQp::row_residual() const {
  double residual = 0;
  for (const Index i : support_) {
    if (i < first_cut_) residual = std::max(residual, std::abs(gradient_[i]));
  }
  return residual;
}

Index SimplexQp::choose_entering(double decrease, double mean_norm, double residual) {
  scores_ = gradient_ + (4 * epsilon * mean_norm) * norms_;
  scores_.tail(scores_.size() - first_cut_).array() += min_relative_gain * decrease;
  // The second side of an equality must not enter because of the first one's residual.
  scores_.head(first_cut_).array() += 2 * residual;
  for (const Index i : support_) scores_[i] = 0;
  Index entering = -1;
  return scores_.minCoeff(&entering) < 0 ? entering : -1;
}

void SimplexQp::update_gradient(const Matrix& K, const Vector& b, const Vector& alpha) {
  const Index size = b.size();
  gradient_ = b;
  const auto term = [&](Index k) { return alpha[support_[k]] * K.col(support_[k]).head(size); };
  Index k = 0;
  for (; k + 4 <= count(); k += 4) gradient_ += term(k) + term(k + 1) + term(k + 2) + term(k + 3);
  for (; k < count(); ++k) gradient_ += term(k);
  const Index cuts = size - first_cut_;
  gradient_.tail(cuts).array() -= gradient_.tail(cuts).dot(alpha.tail(cuts));
}

bool SimplexQp::descend(Vector& alpha) {
  normal_.resize(count());
  step_.resize(count());
  for (Index k = 0; k < count(); ++k) {
    normal_[k] = sigma(support_[k]);
    step_[k] = -gradient_[support_[k]];
  }
  solve_lower(L_, normal_);
  solve_lower(L_, step_);
  step_ -= normal_.dot(step_) / normal_.squaredNorm() * normal_;
  solve_lower_transposed(L_, step_);
  if (!all_finite(step_)) return true;

  // The ratio test.
  double length = 1;
  Index blocker = -1;
  for (Index k = 0; k < count(); ++k) {
    if (alpha[support_[k]] + length * step_[k] >= 0) continue;
    length = -alpha[support_[k]] / step_[k];
    blocker = k;
  }
  for (Index k = 0; k < count(); ++k)
    alpha[support_[k]] = k == blocker ? 0 : std::max(alpha[support_[k]] + length * step_[k], 0.0);
  if (blocker >= 0) drop(blocker);
  return blocker < 0;
}

// ---- The factor

void SimplexQp::match_support(const Matrix& K, const Vector& alpha) {
  const Index size = alpha.size();
  if (L_.rows() < size) L_.conservativeResize(K.rows(), K.rows());
  // ρ is kept within a factor 30 of (Σ αᵢ‖gᵢ‖)²/10. A much larger one would swamp the entries of K
  // that matter, and a much smaller one would vanish beside them.
  const auto squares = K.diagonal().segment(first_cut_, size - first_cut_);
  const double typical = std::pow(squares.cwiseSqrt().dot(alpha.tail(size - first_cut_)), 2);
  const double wanted = std::max(typical > 0 ? 0.1 * typical : squares.maxCoeff(), 1e-200);
  if (!(rho_ < 30 * wanted && wanted < 30 * rho_)) {
    rho_ = wanted;
    support_.clear();
  }

  Mask is_missing = alpha.array() > 0;
  for (Index k = count() - 1; k >= 0; --k) {
    if (!std::exchange(is_missing[support_[k]], false)) drop(k);
  }
  for (Index i = 0; i < size; ++i) {
    if (is_missing[i]) add(K, i);
  }
}

void SimplexQp::add(const Matrix& K, Index i) {
  const Index last = count();
  step_.resize(last);
  for (Index k = 0; k < last; ++k)
    step_[k] = K(support_[k], i) + rho_ * sigma(support_[k]) * sigma(i);
  solve_lower(L_, step_);
  const double diagonal = K(i, i) + rho_ * sigma(i);
  L_.row(last).head(last) = step_;
  L_(last, last) = std::sqrt(std::max(diagonal - step_.squaredNorm(), 0.0) +
                             (i < first_cut_ ? row_ridge : ridge * diagonal));
  support_.push_back(i);
}

void SimplexQp::drop(Index position) {
  const Index last = count() - 1;
  for (Index j = 0; j <= last; ++j) {
    const Index first = std::max(position, j - 1);
    std::copy(&L_(first, j) + 1, &L_(last, j) + 1, &L_(first, j));
  }
  for (Index j = position; j < last; ++j) {
    const Rotation rotation = Rotation::annihilate(L_(j, j), L_(j, j + 1));
    rotation.apply(&L_(j + 1, j), &L_(j + 1, j + 1), last - j - 1);
  }
  support_.erase(support_.begin() + position);
}

}  // namespace talweg::detail
