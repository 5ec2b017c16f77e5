#include "convex/active_set/simplex_qp.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/rotation.hpp"
#include "linalg/dense/triangular.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double ridge = 1e-14;
// A row has unit length, but may have no free variable left.
constexpr double row_ridge = 1e-10;
// A cut enters if it would raise the model by this share of the aggregate error.
constexpr double worthwhile = 1e-6;
// Steps that take out what the ridge left in the rows.
constexpr int max_simplex_refinements = 2;

}  // namespace

void SimplexQp::forget(Index i) {
  const auto place = std::ranges::find(members_, i);
  if (place != members_.end()) drop(place - members_.begin());
}

void SimplexQp::solve(const Matrix& K, const Vector& b, Vector& alpha) {
  const Index size = b.size();
  norms_ = K.diagonal().head(size).cwiseSqrt();
  match_support(K, alpha);
  Index entering = -1;
  int refinements = 0;
  measure(K, b, alpha);
  for (Index iteration = 0; iteration < 10 * size + 50; ++iteration) {
    checkpoint(size * count());
    const bool has_arrived = descend(alpha);
    measure(K, b, alpha);
    if (!has_arrived) {
      // Only rounding can turn a newcomer back at once.
      if (entering >= 0 && alpha[entering] == 0) break;
      entering = -1;
      continue;
    }
    const double drift = drift_of_rows();
    entering = find_entrant(std::abs(alpha.dot(b)), norms_.dot(alpha), drift);
    if (entering >= 0) {
      add(K, entering);
    } else if (drift == 0 || ++refinements > max_simplex_refinements) {
      break;
    }
  }
  alpha /= alpha.tail(size - first_cut_).sum();
}

double SimplexQp::drift_of_rows() const {
  double drift = 0;
  for (const Index i : members_) {
    if (i < first_cut_) drift = std::max(drift, std::abs(gradient_[i]));
  }
  return drift;
}

Index SimplexQp::find_entrant(double decrease, double mean_norm, double drift) {
  scores_ = gradient_ + (4 * epsilon * mean_norm) * norms_;
  scores_.tail(scores_.size() - first_cut_).array() += worthwhile * decrease;
  // The other side of an equality must not enter for the first one's rounding.
  scores_.head(first_cut_).array() += 2 * drift;
  for (const Index i : members_) scores_[i] = 0;
  Index entrant = -1;
  return scores_.minCoeff(&entrant) < 0 ? entrant : -1;
}

void SimplexQp::measure(const Matrix& K, const Vector& b, const Vector& alpha) {
  const Index size = b.size();
  gradient_ = b;
  const auto term = [&](Index k) { return alpha[members_[k]] * K.col(members_[k]).head(size); };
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
    normal_[k] = sigma(members_[k]);
    step_[k] = -gradient_[members_[k]];
  }
  solve_lower(L_, normal_);
  solve_lower(L_, step_);
  step_ -= normal_.dot(step_) / normal_.squaredNorm() * normal_;
  solve_lower_transposed(L_, step_);
  if (!all_finite(step_)) return true;

  double length = 1;
  Index blocker = -1;
  for (Index k = 0; k < count(); ++k) {
    if (alpha[members_[k]] + length * step_[k] >= 0) continue;
    length = -alpha[members_[k]] / step_[k];
    blocker = k;
  }
  for (Index k = 0; k < count(); ++k)
    alpha[members_[k]] = k == blocker ? 0 : std::max(alpha[members_[k]] + length * step_[k], 0.0);
  if (blocker >= 0) drop(blocker);
  return blocker < 0;
}

// ---- The factor

void SimplexQp::match_support(const Matrix& K, const Vector& alpha) {
  const Index size = alpha.size();
  if (L_.rows() < size) L_.conservativeResize(K.rows(), K.rows());
  // ρ must neither drown the products of the slopes that matter, nor vanish beside them.
  const auto squares = K.diagonal().segment(first_cut_, size - first_cut_);
  const double typical = std::pow(squares.cwiseSqrt().dot(alpha.tail(size - first_cut_)), 2);
  const double wanted = std::max(typical > 0 ? 0.1 * typical : squares.maxCoeff(), 1e-200);
  if (!(rho_ < 30 * wanted && wanted < 30 * rho_)) {
    rho_ = wanted;
    members_.clear();
  }

  Mask is_missing = alpha.array() > 0;
  for (Index k = count() - 1; k >= 0; --k) {
    if (!std::exchange(is_missing[members_[k]], false)) drop(k);
  }
  for (Index i = 0; i < size; ++i) {
    if (is_missing[i]) add(K, i);
  }
}

void SimplexQp::add(const Matrix& K, Index i) {
  const Index last = count();
  step_.resize(last);
  for (Index k = 0; k < last; ++k)
    step_[k] = K(members_[k], i) + rho_ * sigma(members_[k]) * sigma(i);
  solve_lower(L_, step_);
  const double diagonal = K(i, i) + rho_ * sigma(i);
  L_.row(last).head(last) = step_;
  L_(last, last) = std::sqrt(std::max(diagonal - step_.squaredNorm(), 0.0) +
                             (i < first_cut_ ? row_ridge : ridge * diagonal));
  members_.push_back(i);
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
  members_.erase(members_.begin() + position);
}

}  // namespace talweg::detail
